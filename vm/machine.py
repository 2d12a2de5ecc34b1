"""The machine as Python sees it: load a module, run an utterance, and read the delta."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int, Ints, Long, ints, reals
from vm.base.errors import BadModule, Fault
from vm.base.limits import CHARACTERS_PER_STEP_LIMIT, HIGHEST_STEP_LIMIT, SPARE_STATICS
from vm.base.memory_layout import (
    BLANK_TOKEN,
    EMPTY,
    FIRST_ADDRESS,
    FIRST_FREE_CELL,
    GAP,
    LANE,
    LARGEST_NUMBER,
    LEFT,
    NONE,
    ORIGIN,
    RIGHT,
    RIGHTWARD,
    STREAM,
    UNSET,
)
from vm.base.strings import graphemes, nfc, show, tidy
from vm.builtins.functions import from_stored
from vm.instructions.control import clear_registers, push_frame
from vm.instructions.expressions import linked_mark
from vm.instructions.interpreter import interpret
from vm.instructions.scanning import UNCOVERED_ROW, is_unfilled
from vm.instructions.timing import make_tracks, time_of
from vm.loader.load import boxed_settings, load_code, load_streams, load_templates, token_with
from vm.loader.load_delta import rebuild_delta
from vm.marks.edits import CutToken, begin_delta
from vm.marks.partial_order import is_in, neighbour, rank_of, stretch_beside
from vm.marks.storage import Store, more_reals, on_undo
from vm.runtime.boxing import box, intern_string, is_number, unbox
from vm.runtime.state import FRAME_BODY, FRAME_ROW, State, UnsetVariable, put_scratch
from vm.runtime.token_fields import (
    gather_marks,
    range_text,
    read_field,
    shape,
    token_name,
    token_named,
    with_new_identity,
)
from vm.synth.parameters import PARAMETERS


@cython.cclass
class Machine(State):
    placed: list[Any]  # The address and procedure of each body.
    code_top: Int
    data_top: Int
    numbered_fields: list[Any]  # For each stream.
    main: Int
    primary: Int
    static_count: Int
    options: dict[Any, Any]
    globals: list[Any]
    ascii_tokens: Ints  # 0 for a character that is not read as exactly one token.
    cell_floor: Int  # What lies below these three outlasts an utterance.
    real_floor: Int
    object_floor: Int
    base_steps: Long

    def __init__(self, module: Any, context: Any, options: Any = None) -> None:
        Store.__init__(self, min(context.limits.size, 1 << 20))
        self.module = module
        self.context = context
        context.on_undo = self.undo_with
        context.warn = self.warn
        self.options = dict(options or {})
        self.base_steps = min(context.limits.steps, HIGHEST_STEP_LIMIT)
        self.depth_limit = min(context.limits.depth, 1 << 26)
        self.string_limit = min(context.limits.string, 1 << 40)
        self.frames, self.choices, self.scratch = ints(256), ints(256), ints(256)
        self.targets, self.target_values = ints(256), reals(256)
        self.uncovered, self.items = ints(256), reals(256)
        self.watch, self.counts = ints(1), reals(1)
        self.watching = self.exhaustive = self.stepping = self.resuming = self.sound_wanted = False
        self.wanted_streams = 0x7FFFFFFF
        self.printed, self.warnings, self.spoken, self.decisions = [], [], [], []
        self.load()

    def load(self) -> None:
        """Verify the module and lay it out afresh."""
        module = self.module
        self.cell_top, self.real_top, self.choice_top, self.object_weight = FIRST_FREE_CELL, 4, 0, 0
        self.objects = list(module.strings)
        self.string_ids = dict(zip(module.strings, range(len(module.strings)), strict=True))
        self.placed, self.placed_tables, self.globals = [], {}, []
        self.code, self.data, self.bodies, self.templates = ints(FIRST_ADDRESS), ints(1), ints(1), ints(1)
        self.primary = module.primary
        self.prints = False
        numbers = {name: number for number, name in enumerate(module.field_names)}
        self.numbered_fields = [[(numbers[f.name], f) for f in stream.fields] for stream in module.streams]
        limit: Long = self.string_limit
        self.string_limit = 1 << 40  # The limit is on what a program makes as it runs.
        try:
            load_streams(self)
            load_templates(self, 0)
            self.load_statics(0)
            self.load_input_map()
        except Fault as fault:
            raise BadModule(str(fault)) from None
        self.string_limit = limit
        self.code_top, self.data_top = load_code(self, self.placed, FIRST_ADDRESS, 1)
        main = module.procedure_index("main")
        self.main = -1 if main is None else main
        self.track_count = len(module.tracks)
        self.track_ranges = reals(2 * self.track_count + 1)
        ranges = {name: (low, high) for name, _, low, high in PARAMETERS}
        index: Int
        for index, track in enumerate(module.tracks):
            low, high = ranges.get(track.name, (-LARGEST_NUMBER, LARGEST_NUMBER))
            self.track_ranges[2 * index] = low
            self.track_ranges[2 * index + 1] = high
        self.static_count = len(module.statics) + SPARE_STATICS
        self.cell_floor, self.real_floor, self.object_floor = self.cell_top, self.real_top, len(self.objects)

    @cython.cfunc
    def load_statics(self, first: Int) -> Int:
        statics = self.module.statics
        if len(self.slots) < len(statics) + SPARE_STATICS:
            self.slots = more_reals(self, self.slots, len(statics) + SPARE_STATICS)
        index: Int
        for index in range(first, len(statics)):
            kind, name, value = statics[index]
            if kind == "end":
                self.slots[index] = LEFT if index == 0 else RIGHT
            elif kind == "constant" or kind == "option":
                value = self.options.get(name, value) if kind == "option" else value
                self.slots[index] = box(self, from_stored(value, True))
            else:
                self.slots[index] = box(self, from_stored(value)) if kind == "global" else UNSET
                self.globals.append(
                    (index, self.slots[index], value if isinstance(value, (list, dict)) else None)
                )
        return 0

    @cython.cfunc
    def load_input_map(self) -> Int:
        self.ascii_tokens = ints(128)
        labels = self.module.streams[self.primary].labels
        for code in range(128):
            tokens = self.tokens_for(chr(code))
            if len(tokens) == 1 and chr(code) not in labels:
                self.ascii_tokens[code] = tokens[0]
        return 0

    @cython.cfunc
    def tokens_for(self, character: Any) -> Any:
        stream = self.module.streams[self.primary]
        if character in stream.reads:
            return [self.templates[template] for template in stream.reads[character]]
        if stream.capitals is not None and character.lower() != character:
            settings = boxed_settings(self, stream.capitals)
            return [token_with(self, token, settings) for token in self.tokens_for(nfc(character.lower()))]
        return [token_named(self, self.primary, intern_string(self, character))]

    @cython.cfunc
    def read_ascii(self, text: str) -> Int:
        """Put the text's tokens in `scratch` and count them, or return -2 if it needs the general way."""
        count: Int = 0
        for character in text:
            code: Int = ord(character)
            if code >= 128 or self.ascii_tokens[code] == 0:
                return -2
            count = put_scratch(self, count, with_new_identity(self, self.ascii_tokens[code]))
        return count

    @cython.cfunc
    def read_any(self, text: Any) -> Int:
        labels = dict(self.labels[self.primary])
        characters = graphemes(text)
        known: Any = {}
        settings: Any = []
        count: Int = 0
        for index, character in enumerate(characters):
            if character in labels and index + 1 < len(characters):
                settings += labels[character]
                continue
            if character not in known:
                known[character] = self.tokens_for(character)
            for token in known[character]:
                if settings:
                    token, settings = token_with(self, token, settings), []
                count = put_scratch(self, count, with_new_identity(self, token))
        return count

    @cython.ccall
    def begin(self, text: str) -> Int:
        """Forget the last utterance, and lay out the delta for a text in NFC."""
        if len(self.objects) > self.object_floor:
            for thing in self.objects[self.object_floor :]:
                if isinstance(thing, str):
                    del self.string_ids[thing]
            del self.objects[self.object_floor :]
        if self.printed or self.warnings or self.spoken or self.undo_actions:
            self.printed, self.warnings, self.spoken, self.undo_actions = [], [], [], []
        self.cell_top, self.real_top, self.slot_top = self.cell_floor, self.real_floor, self.static_count
        self.choice_top = self.trail_top = self.trail_low = self.frame_top = self.floor = self.base = 0
        self.item_top = self.uncovered_top = self.decided = self.failed_test = self.address = self.note = 0
        self.object_weight = self.steps = self.fuel = self.fuel_given = self.next_poll = 0
        self.sound_length = 0.0
        self.resuming = False
        self.step_limit = self.base_steps + len(text) * (self.base_steps // CHARACTERS_PER_STEP_LIMIT)
        self.place, self.stream = LEFT, self.primary
        self.token = shape(self, self.primary, BLANK_TOKEN)
        index: Int
        for index, value, container in self.globals:
            self.slots[index] = value if container is None else box(self, from_stored(container))
        begin_delta(self, self.primary, self.scratch, 0)  # So that there is a delta even if this fails.
        count: Int = self.read_ascii(text)
        if count < 0:
            count = self.read_any(text)
        return begin_delta(self, self.primary, self.scratch, count)

    @cython.ccall
    def enter_main(self) -> Int:
        if self.main < 0:
            raise Fault("the program has no `proc main`")
        clear_registers(self, self.procedure_bodies[self.main])
        self.address = push_frame(self, self.procedure_bodies[self.main], 0, self.choice_top)
        return 0

    @cython.ccall
    def resume(self) -> Bool:
        """Run until the host's call ends (True) or a watcher is to be told (False)."""
        try:
            return interpret(self)
        except CutToken as cut:
            stream, name = self.module.streams[cut.args[0]].name, token_name(self, cut.args[1])
            raise Fault(f"this would put a mark inside the token `{name}` of %{stream}") from None
        except UnsetVariable as unset:
            name = self.variable_name(unset.args[0])
            raise Fault(f"`{name}` has not been set yet (a test that fails sets nothing)") from None
        except (IndexError, OverflowError) as error:
            raise Fault(f"the module's code is damaged ({error})") from None
        except (MemoryError, RecursionError):
            raise Fault("there is not enough memory for this utterance") from None

    @cython.cfunc
    def variable_name(self, register: Int) -> Any:
        if register < 0:
            return self.module.statics[~register].name
        procedure = self.placed[self.frames[self.frame_top - FRAME_ROW + FRAME_BODY]][1]
        return procedure.variables[register] or "a variable"

    @cython.ccall
    def lay_out(self, utterance: Any) -> Int:
        """Begin with a text, or with the streams of a whole delta as `rebuild_delta` takes them."""
        if isinstance(utterance, str):
            return self.begin(utterance)
        self.begin("?")
        return rebuild_delta(self, utterance)

    @cython.ccall
    def run(self, utterance: Any) -> Bool:
        self.lay_out(utterance)
        self.enter_main()
        return self.resume()

    def run_plain(self, texts: Any, stream: Int, field: Int, lines: Any) -> None:
        """Append a stream's line for each text, up to one that prints, warns, varies or goes wrong.

        The caller runs that one again with care, so the program must have no effects outside.
        """
        index: Int
        try:
            for index in range(len(lines), len(texts)):
                self.run(texts[index])
                if (
                    self.decided
                    or self.printed
                    or self.warnings
                    or (self.uncovered_top and self.take_warnings())
                ):
                    return
                lines.append(self.stream_line(stream, field))
        except Fault:
            return
        finally:
            self.decisions = []

    def loaded_module(self) -> Any:
        return self.module

    def can_print(self) -> Bool:
        return self.prints

    def last_optional(self) -> Int:
        return self.optional_address

    def want(self, streams: Any, sound: Bool) -> None:
        """Say what the output needs: some streams by number, or None for all, and perhaps sound."""
        self.sound_wanted = sound
        self.wanted_streams = 0x7FFFFFFF if sound or streams is None else sum([1 << s for s in set(streams)])

    def undo_with(self, action: Any) -> None:
        on_undo(self, action)

    def warn(self, message: Any) -> None:
        box(self, message)  # So that warnings in a loop meet the limit on strings.
        self.fuel -= 1000
        self.warnings.append((self.address, message))

    def decide(self, decisions: Any) -> None:
        """Fix whether the first optional rules met apply. Later ones do, and are appended to the list."""
        self.decisions = decisions

    def take_printed(self) -> Any:
        text, self.printed = "".join(self.printed), []
        return text

    def take_spoken(self) -> Any:
        spoken, self.spoken = self.spoken, []
        return spoken

    def take_warnings(self) -> Any:
        """Pairs of address and message, with one for each name that was left without a counterpart."""
        warnings, self.warnings = self.warnings, []
        named = set()
        row: Int
        for row in range(0, self.uncovered_top, UNCOVERED_ROW):
            mark: Int = self.uncovered[row]
            stream: Int = self.uncovered[row + 1]
            target: Int = self.uncovered[row + 2]
            token: Int = stretch_beside(self, mark, stream, RIGHTWARD) if is_in(self, mark, stream) else 0
            if token > GAP and (token_name(self, token), target) not in named:
                if is_unfilled(self, target, mark, neighbour(self, mark, stream, RIGHTWARD)):
                    name = token_name(self, token)
                    named.add((name, target))
                    message = (
                        f"no rule covers {name!r}, so it keeps its GAP in %{self.module.streams[target].name}"
                    )
                    warnings.append((self.uncovered[row + 3], message))
        self.uncovered_top = 0
        return warnings

    def current_address(self) -> Int:
        return self.address

    def bodies_placed(self) -> Any:
        """The address and procedure of each body, in order of address."""
        return self.placed

    @cython.ccall
    def stream_line(self, stream: Int, field: Int) -> Any:
        """A field of each token, joined by spaces. Field 0 is the name."""
        if field == 0:
            return range_text(self, stream, LEFT, RIGHT, " ")
        index: Int
        shown = []
        for index in range(gather_marks(self, stream, LEFT, RIGHT)):
            token: Int = stretch_beside(self, self.scratch[index], stream, RIGHTWARD)
            shown.append(show(unbox(self, read_field(self, token, field))))
        return " ".join(shown)

    def stretches(self, stream: Int) -> Any:
        """For each stretch: its two marks, EMPTY, GAP or its token, and the address that made it."""
        found = []
        mark: Int = LEFT
        while mark != RIGHT:
            following: Int = neighbour(self, mark, stream, RIGHTWARD)
            origin: Int = self.cells[mark + LANE * stream + ORIGIN]
            found.append((mark, following, stretch_beside(self, mark, stream, RIGHTWARD), origin))
            mark = following
        return found

    def name_of(self, stretch: Int) -> Any:
        return None if stretch == EMPTY else "GAP" if stretch == GAP else token_name(self, stretch)

    def fields_of(self, token: Int) -> Any:
        """The fields that are set. A link is given as a tuple of its token's stream and left mark."""
        found = {}
        number: Int
        for number, field in self.numbered_fields[self.cells[token + STREAM]]:
            value: float = read_field(self, token, number)
            if value == NONE:
                continue
            if not is_number(value):
                found[field.name] = unbox(self, value)
            elif field.kind != "link":
                found[field.name] = tidy(value)
            elif linked_mark(self, token, number):
                found[field.name] = (field.stream, linked_mark(self, token, number))
        return found

    def rank(self, mark: Int) -> float:
        """Sorting marks by this puts them in an order that agrees with every stream."""
        return rank_of(self, mark)

    def time(self, mark: Int) -> float:
        return time_of(self, mark)

    def tracks(self) -> Any:
        return make_tracks(self, -1)
