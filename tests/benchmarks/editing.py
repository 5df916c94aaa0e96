"""`Document` on KiCad's largest demo board against `loads`, and its time as the edits grow."""

from streamread import Document, Keyword, Symbol, loads
from tests.benchmarks.measure import peak_megabytes, race, report
from tests.support.peers import package_files

EDITS = 600


def one_edit(data):
    board = Document(data, "kicad")
    board.set(board.nodes[0], "general", "thickness", value=1.2)
    return board.text


def inserting_a_footprint(data):
    board = Document(data, "kicad")
    footprint = next(board.select("kicad_pcb/footprint"))
    board.insert_after(footprint, footprint.value)
    return board.text


def every_reference(data):
    board = Document(data, "kicad")
    for label in board.select("kicad_pcb/footprint/fp_text"):
        if label.value[1] == Symbol("reference"):
            board.replace(label.children[2], f"X{label.value[2]}")
    return board.text


def on_the_board():
    (path,) = package_files("kicad-demos", "/video.kicad_pcb")
    data = path.read_bytes()
    targets = {one_edit: 5, inserting_a_footprint: None, every_reference: 8}
    runners = {edit: lambda edit=edit: edit(data) for edit in targets}
    times = race({loads: lambda: loads(data, "kicad"), **runners}, rounds=5)
    for edit, target in targets.items():
        what = edit.__name__.replace("_", " ")
        report(f"{path.name}, {what}: time against loads", times[edit] / times[loads], target)
    start = "import sys, streamread; data = open(sys.argv[1], 'rb').read(); "
    reading = peak_megabytes(start + "streamread.loads(data, 'kicad')", path)
    editing = peak_megabytes(
        start + "board = streamread.Document(data, 'kicad');"
        " board.set(board.nodes[0], 'general', 'thickness', value=1.2); board.text",
        path,
    )
    report(f"{path.name}, one edit: peak memory against loads", editing / reading, 2)


def replacing(dialect, form, item="x ", value=1):
    def edit(count):
        document = Document(form % "".join(item.format(n) for n in range(count)), dialect)
        for node in document.nodes[0].children[1:-1]:
            document.replace(node, value)
        return document

    return edit


def at_each_depth(dialect, opening, closing):
    def edit(count):
        document = Document(opening * count + "z" + closing * count, dialect)
        node = document.nodes[0]
        for _ in range(count):
            document.replace(node.children[1], 2)
            node = node.children[2]
        return document

    return edit


def setting_keys(count):
    entries = "\n  ".join(f":k{n} {n}" for n in range(count))
    document = Document(f"{{:deps\n {{{entries}}}}}", "edn")
    for n in range(count):
        document.set(None, "deps", f"k{n}", value=0)
        document.set(None, "deps", f"new{n}", value={Keyword("n"): n})
        document.delete(None, "deps", f"k{n}")
    return document


def appending(count):
    document = Document("(a\n  (b 0))")
    for n in range(count):
        document.append(document.nodes[0], [Symbol("b"), n])
    return document


SHAPES = {
    "names such as #PWR01": replacing("kicad", "(a %s z)", "(r R{}) ", Symbol("#PWR01")),
    "a dotted list": replacing("generic", "(a %s . z)"),
    "a vector": replacing("scheme", "#u8(0 %s 0)", "7 "),
    "a list with a label": replacing("scheme", "#0=(a %s #0#)"),
    "a list of labels": replacing("scheme", "(a %s z)", "#{}=(x) "),
    "at each depth": at_each_depth("generic", "(a 1 ", ")"),
    "at each depth of dotted lists": at_each_depth("generic", "(a 1 ", " . t)"),
    "setting and deleting keys": setting_keys,
    "appending": appending,
}


def as_edits_grow():
    for name, edit in SHAPES.items():
        runners = {n: lambda n=n, edit=edit: edit(n).text for n in (EDITS // 10, EDITS)}
        few, many = race(runners, budget=1.5).values()
        report(f"{name}: {EDITS} edits against {EDITS // 10}", many / few, 12)


if __name__ == "__main__":
    on_the_board()
    as_edits_grow()
