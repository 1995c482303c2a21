-- Starts `sextant lsp` for the C files below a sextant.toml. Copy it to ~/.config/nvim/plugin/sextant.lua.

local command = { "sextant", "lsp" }
local clients = {}

local function root_of(path)
  local folder = vim.fn.fnamemodify(path, ":h")
  if vim.fn.filereadable(folder .. "/sextant.toml") == 1 then
    return folder
  end
  return folder ~= path and root_of(folder) or nil
end

vim.api.nvim_create_autocmd("FileType", {
  -- Neovim takes a header for C++.
  pattern = { "c", "cpp" },
  callback = function(event)
    local root = root_of(vim.api.nvim_buf_get_name(event.buf))
    if not root then
      return
    end
    local config = { name = "sextant", cmd = command, root_dir = root }
    if vim.lsp.start then
      vim.lsp.start(config)
    else
      clients[root] = clients[root] or vim.lsp.start_client(config)
      vim.lsp.buf_attach_client(event.buf, clients[root])
    end
  end,
})
