-- What the scenes share. It runs in a Neovim with no screen, on the set-up that users get.

local M = { ends = {}, reports = {}, messages = {} }

vim.lsp.handlers["$/progress"] = function(_, params)
  table.insert(params.value.kind == "end" and M.ends or M.reports, params.value.message or params.value.title)
end
vim.lsp.handlers["window/showMessage"] = function(_, params)
  table.insert(M.messages, params.message)
end

function M.wait(what, holds)
  assert(vim.wait(60000, holds, 10), "waited in vain for " .. what .. ": " .. vim.inspect({ M.ends, M.messages }))
end

function M.same(found, expected)
  assert(vim.deep_equal(found, expected), vim.inspect(found) .. " is not " .. vim.inspect(expected))
end

function M.ask(method, row, column)
  local at = { line = row - 1, character = column }
  local params = { textDocument = vim.lsp.util.make_text_document_params(), position = at }
  params.range, params.context = { start = at, ["end"] = at }, { diagnostics = {} }
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, method, params, 60000)))
  assert(not answer.error and not answer.err, vim.inspect(answer))
  return answer.result
end

-- Does something, and waits for an analysis to end with this verdict.
function M.after(verdict, action)
  M.ends = {}
  action()
  M.wait(verdict, function()
    return M.ends[#M.ends] == verdict
  end)
  -- The server answers in order, so the diagnostics have come by then.
  M.ask("textDocument/hover", 1, 0)
end

function M.after_command(verdict, command)
  M.after(verdict, function()
    vim.cmd(command)
  end)
end

-- Each is `line:column code`, with the column in bytes.
function M.diagnostics()
  local all = vim.tbl_map(function(own)
    return string.format("%d:%d %s", own.lnum + 1, own.col + 1, own.code)
  end, vim.diagnostic.get(0))
  table.sort(all)
  return all
end

function M.find(code)
  return vim.tbl_filter(function(own)
    return own.code == code
  end, vim.diagnostic.get(0))[1]
end

function M.hover(row, column)
  local found = M.ask("textDocument/hover", row, column)
  return found and found.contents.value
end

function M.apply(row, title)
  local actions = M.ask("textDocument/codeAction", row, 0)
  for _, action in ipairs(actions) do
    if action.title:find(title) then
      return vim.lsp.util.apply_workspace_edit(action.edit, "utf-16")
    end
  end
  error("no action is like " .. title .. ": " .. vim.inspect(actions))
end

return M
