"""The parts that parse one stream. A source has one, unless its envelopes name several."""

from ..errors import ReadError
from ..positions import Position
from .conversion import Conversion
from .input import Input
from .machine import Machine
from .pushback import Pushback


class Strand:
    """An input, with what reads its data and its characters."""

    def __init__(self, source: Input, conversion: Conversion | None) -> None:
        self.input = source
        self.machine = Machine(source, conversion)
        self.pushback = Pushback(source)

    @property
    def is_in_use(self) -> bool:
        """Whether a datum has been begun, or it or its error has yet to be handed over."""
        machine, stack = self.machine, self.machine.stack
        return machine.owes or machine.damage.found_at >= 0 or stack.begun or bool(stack.streamed)

    @property
    def resume_point(self) -> Position:
        """The last place from which a new parser would miss nothing, and deliver no fragment."""
        source, streamed, in_use = self.input, self.machine.stack.streamed, self.is_in_use
        if streamed and streamed.note and source.resumes_inside_frames:
            return streamed.note.position
        return source.resume_point(source.scanner.start if in_use else source.scanner.pos, in_use)

    @property
    def may_resume_far_back(self) -> bool:
        """Whether the text at `resume_point` may have left the buffer."""
        source = self.input
        frame_is_cut = 0 <= source.scanner.frame_start <= source.buffer.base
        return frame_is_cut or bool(self.machine.stack.streamed or source.skipping_from)

    def lose_datum(self, error: ReadError) -> None:
        """Have the datum that is open, if any, dropped for an `error` that the caller reports."""
        damage = self.machine.damage
        if self.machine.stack.begun and damage.found_at < 0:
            damage.report(lambda: error)
            damage.take_error()
