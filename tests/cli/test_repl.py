from tests.support.commands import COMMAND, on_terminal, streamread


def test_a_session_on_a_terminal():
    with on_terminal([*COMMAND, "repl"]) as terminal:
        for keys, shown in [
            ("(a   1\n", "\n... "),
            ("#x10)\n", "(a 1 16)\r\n"),
            (") 'ok\n", "(quote ok)"),
            ("b 2)\x01(\n", "\n(b 2)"),  # Ctrl-A goes to the start of the line
            ("\x1b[A\n", "\n(b 2)"),  # the up arrow recalls it
            ("(dropped\n", "\n... "),
            ("\x03", "\n"),
            ("#x20\n", "\n32"),
        ]:
            if not terminal.screen.endswith("\n... "):
                terminal.expect("> ")
            terminal.type(keys)
            terminal.expect(shown)
        terminal.expect("> ")
        terminal.type("\x04")
        assert terminal.finish() == 0
    assert "no list open" in terminal.screen


def test_from_a_pipe_it_has_no_prompt_and_goes_on_after_errors():
    done = streamread("repl", stdin="(a) ) (b)")
    assert (done.returncode, done.stdout) == (1, "(a)\n(b)\n")
