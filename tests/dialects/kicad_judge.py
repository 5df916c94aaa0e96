"""KiCad as a judge. `findings` runs this same file under the Python that has `pcbnew`."""

import json
import os
import subprocess
import sys

_SYSTEM_PYTHON = "/usr/bin/python3"


def findings(paths, home):
    """For each board: what KiCad finds in it, or its reason for refusing it."""
    from tests.support.peers import package_files

    package_files("kicad", "/pcbnew.py")
    # Isolated, so that it takes nothing from the environment of the tests.
    command = [_SYSTEM_PYTHON, "-I", __file__, *map(str, paths)]
    env = {**os.environ, "HOME": str(home), "LC_ALL": "C.UTF-8"}
    done = subprocess.run(command, capture_output=True, env=env, timeout=900)
    assert done.returncode == 0, done.stderr[-2000:]
    return json.loads(done.stdout)


def _place(item):
    return list(item.GetPosition())


def _texts(items):
    return [[item.GetText(), _place(item)] for item in items if hasattr(item, "GetText")]


def _footprint(footprint):
    return {
        "name": str(footprint.GetFPID().GetLibItemName()),
        "description": footprint.GetDescription(),
        "texts": _texts([footprint.Reference(), footprint.Value(), *footprint.GraphicalItems()]),
        "pads": [
            [pad.GetNumber(), pad.GetNetname(), _place(pad), list(pad.GetSize())]
            for pad in footprint.Pads()
        ],
    }


def _board(path):
    import pcbnew

    try:
        board = pcbnew.PCB_PLUGIN().Load(path, None)
    except OSError as error:
        return str(error)
    nets = board.GetNetsByNetcode()
    return {
        "revision": board.GetTitleBlock().GetRevision(),
        "nets": [[code, net.GetNetname()] for code, net in nets.items()],
        "texts": _texts(board.GetDrawings()),
        "footprints": list(map(_footprint, board.GetFootprints())),
        "tracks": [[t.GetNetname(), _place(t), list(t.GetEnd())] for t in board.GetTracks()],
        "zones": [[zone.GetNetname(), zone.GetNumCorners()] for zone in board.Zones()],
    }


if __name__ == "__main__":
    json.dump(list(map(_board, sys.argv[1:])), sys.stdout)
