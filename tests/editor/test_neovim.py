"""`sextant lsp` under a real client."""

import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SEXTANT = Path(os.environ.get("SEXTANT", ROOT / "target/debug/sextant")).resolve()

SOURCE = """volatile unsigned short adc;
int curve[8];
static int unused(void) { return 1; }
int main(void) {
  int step = adc / 128;
  if (step > 600)
    step = 0;
  /* é😀 */ return curve[step]; // the last one
}
"""


@pytest.fixture
def play(tmp_path):
    def run(scene, source=SOURCE, settings=""):
        project, programs = tmp_path / "a project é", tmp_path / "bin"
        project.mkdir()
        programs.mkdir()
        (programs / "sextant").symlink_to(SEXTANT)
        (project / "main.c").write_text(source)
        (project / "sextant.toml").write_text(f'# Kept.\nsources = ["main.c"]\n{settings}')
        script = tmp_path / "scene.lua"
        script.write_text(f"""
            local ok, fault = pcall(function()
              dofile([[{ROOT}/editors/neovim.lua]])
              local c, open = dofile([[{HERE}/client.lua]]), "edit " .. vim.fn.fnameescape([[{project}/main.c]])
              {scene}
            end)
            io.stderr:write(ok and "played" or tostring(fault))
            vim.cmd(ok and "qall!" or "cquit")""")
        homes = {f"XDG_{name}_HOME": str(tmp_path) for name in ("CONFIG", "DATA", "CACHE", "STATE")}
        environment = {**os.environ, **homes, "PATH": f"{programs}:{os.environ['PATH']}"}
        command = ["nvim", "--headless", "-n", "-i", "NONE", "-c", f"luafile {script}"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == 0 and done.stderr.endswith("played"), done.stderr
        return project

    return run


def test_alarms_have_their_steps_and_unreachable_code_is_dimmed(play):
    play("""
        c.after_command("alarms: 1", open)
        c.same(c.diagnostics(), { "3:1 never-entered", "7:5 unreachable", "8:23 out-of-bounds" })
        c.same(c.find("unreachable").user_data.lsp.tags, { 1 })
        local steps = c.find("out-of-bounds").user_data.lsp.relatedInformation
        c.same(vim.uri_to_bufnr(steps[1].location.uri), vim.api.nvim_get_current_buf())
        assert(vim.inspect(steps):find("adc"), vim.inspect(steps))
        c.same(c.reports[1], "Sextant")
        vim.cmd("%s/128/8192/")
        c.after_command("proved", "write")
        c.same(c.diagnostics(), { "3:1 never-entered", "7:5 unreachable" })
    """)


def test_hover_follows_a_line_that_has_moved_and_leaves_an_edited_one(play):
    play("""
        c.after_command("alarms: 1", open)
        c.same(c.hover(5, 7), "step is written: [0, 511]")
        c.same(c.hover(5, 13), "adc is read: [0, 65535]")
        c.same(c.hover(5, 3), nil)
        vim.api.nvim_buf_set_lines(0, 0, 0, true, { "/* one more */" })
        c.same(c.hover(6, 7), "step is written: [0, 511]\\n(as the file was last analyzed)")
        vim.cmd("%s/128/2/")
        c.same(c.hover(6, 7), nil)
    """)


def test_a_justification_needs_a_reason_and_then_accepts_the_alarm(play):
    project = play("""
        c.after_command("alarms: 1", open)
        vim.api.nvim_buf_set_lines(0, 0, 0, true, { "" })
        c.apply(9, "^Justify")
        c.after_command("no result", "write")
        c.same(c.diagnostics(), { "9:36 bad-input" })
        vim.cmd("%s/REASON/the converter has ten bits/")
        c.after_command("alarms: 1, of which accepted: 1", "write")
        c.same(c.find("out-of-bounds"), nil)
    """)
    comment = "/* sextant-justify(out-of-bounds): the converter has ten bits */"
    assert f"curve[step]; {comment} // the last one" in (project / "main.c").read_text()


def test_a_remedy_goes_into_the_configuration_and_removes_the_alarm(play):
    project = play("""
        c.after_command("alarms: 1", open)
        c.apply(8, "^Assume .*adc.*removes 1 alarm$")
        c.after_command("proved", "wall")
        c.same(c.find("out-of-bounds"), nil)
    """)
    assert (project / "sextant.toml").read_text().startswith('# Kept.\nsources = ["main.c"]\n')


def test_bad_c_is_shown_at_its_place_and_takes_back_the_results(play):
    play("""
        c.after_command("alarms: 1", open)
        vim.cmd("%s/step = 0;/step = ;/")
        c.after_command("no result", "write")
        c.same(c.diagnostics(), { "7:12 bad-input" })
        assert(c.messages[#c.messages]:find("expected expression"))
        c.same(c.hover(5, 7), nil)
    """)


def test_an_edit_cancels_an_analysis_that_would_not_end(play):
    play(
        """
        vim.cmd(open)
        c.wait("the analysis", function() return vim.inspect(c.reports):find("analyzing") end)
        c.after_command("cancelled", "%s/x != 0/0/")
        c.same({ c.messages, c.diagnostics() }, { {}, {} })
        c.after_command("proved", "write")
        """,
        source="unsigned long long x = 1;\nint main(void) { while (x != 0) x = x * 5 + 1; }\n",
        settings="iteration.exact-steps = 1_000_000_000_000_000\n",
    )


def test_what_is_no_protocol_is_refused(tmp_path):
    done = subprocess.run([SEXTANT, "lsp"], cwd=tmp_path, input="hello\n", capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "Language Server Protocol" in done.stderr and not done.stdout
