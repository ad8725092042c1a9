import math

import numpy
import pytest
import rpl

ECHO = "event given\ncontrollable echo: Any = nil\nplan main() { whenever given as it { echo = it } }"


def echoing():
    host = rpl.Host()
    host.events("given")
    host.controllable("echo")
    runtime = host.load(ECHO)
    runtime.step(0)
    return runtime


def echo(value):
    with echoing() as runtime:
        runtime.emit("given", value)
        runtime.step(0)
        return runtime.get("echo")


def value_of(host, plan):
    runtime = host.load(plan)
    runtime.step(0)
    return runtime.result()


@pytest.mark.parametrize("value", [None, True, -7, 2**63 - 1, 0.5, "né\0", [], [1, [2.0]], {"a": {"b-c": [None]}}])
def test_plain_values_come_back_as_they_went(value):
    assert repr(echo(value)) == repr(value)


def test_tuples_and_numpy_scalars_become_plain():
    assert repr(echo((numpy.float32(0.5), numpy.int8(3), numpy.bool_(True)))) == "[0.5, 3, True]"


def test_any_other_object_passes_through():
    frame = numpy.zeros(1)
    assert echo([frame])[0] is frame


def test_what_does_not_fit_is_refused_by_name():
    circle, doubled = [], []
    circle.append(circle)
    for _ in range(60):
        doubled = [doubled, doubled]
    with echoing() as runtime:
        for value, words in [(circle, "deeply"), (doubled, "too large"), (2**63, "64 bits"), ({math.nan: 2}, "NaN")]:
            with pytest.raises(rpl.InputRefused, match=words):
                runtime.emit("given", value)


def test_numbers_are_in_the_declared_units_and_a_refused_batch_changes_nothing():
    host = rpl.Host()
    host.observables("gap", "side")
    host.controllable("speed")
    runtime = host.load(
        """observable gap: cm = 0 cm; observable side: Symbol = :left; controllable speed: mm/s = 0 mm/s momentary
        plan main() { whenever side == :right { speed = gap / 1 s } }"""
    )
    for values, words in [({"side": "right", "gap": "far"}, "`gap` must be cm"), ({"gapp": 1}, "not bound")]:
        with pytest.raises(rpl.InputRefused, match=words):
            runtime.set(values)
    runtime.step(0)
    assert runtime.get("speed") == 0
    runtime.set({"side": "right", "gap": 5})
    runtime.step(0)
    assert runtime.get("speed") == 50


def test_a_function_of_the_plan_can_be_given_back():
    host = rpl.Host()
    host.function(lambda value: value, "same")
    assert value_of(host, "host fn same(x)\nplan main() { [same(fn(x) { x + 1 })(1), 0..3] }") == [2, range(3)]


def test_an_image_is_checked_and_passes_through():
    host = rpl.Host()
    host.function(lambda: rpl.Image(3, 2, bytes(18)), "frame")
    assert isinstance(value_of(host, "host fn frame()\nplan main() { frame() }"), rpl.Image)
    with pytest.raises(ValueError, match="18 bytes"):
        rpl.Image(3, 2, b"")


def test_functions_are_named_with_hyphens_and_their_exceptions_are_failures():
    host = rpl.Host()

    @host.function
    def square_root(x):
        if x == 0:
            raise rpl.Failure("trivial", {"x": x})
        return math.sqrt(x)

    plan = """failure trivial; host fn square-root(x: Float) -> Float
        fn attempt(x) { try { square-root(x) } catch as f { [f.kind, f.detail] } }
        plan main() { [attempt(4), attempt(0), attempt(-1)] }"""
    two, trivial, negative = value_of(host, plan)
    assert (two, trivial) == (2, ["trivial", {"x": 0}])
    assert negative[0] == "failure" and negative[1].startswith("ValueError: ")


def test_objects_count_towards_the_limit_on_memory_and_each_only_once():
    def count_held(make):
        host = rpl.Host()
        host.function(make, "frame")
        return value_of(host, "host fn frame()\nplan main() { len(map(0..40, fn(_) { frame() })) }")

    # The pages of an array of zeros take no memory until they are used.
    shared = numpy.zeros(64 << 20, numpy.uint8)
    assert count_held(lambda: shared) == 40
    with pytest.raises(rpl.PlanError, match="more memory than the limit"):
        count_held(lambda: numpy.zeros(64 << 20, numpy.uint8))


def test_a_map_is_a_dict():
    assert echo({1: "one", (2, 3): {"a": 1}}) == {1: "one", (2, 3): {"a": 1}}
    host = rpl.Host()
    host.parameter("places", {"dock": 150})
    plan = 'parameter places: [Text: cm]\nplan main() { put(places, "door", places["dock"] * 2) }'
    assert value_of(host, plan) == {"dock": 1.5, "door": 3.0}


def test_a_grid_of_full_size_is_taken():
    host = rpl.Host()
    host.parameter("grid", [[-1] * 2100] * 2100)
    assert value_of(host, "parameter grid = nil\nplan main() { grid[2099][2099] }") == -1


def test_a_frame_may_be_in_a_cameras_own_format() -> None:
    plan = """use std.vision
host fn frame()
plan main() {
  let colors = vision.learn([{color: :orange, image: vision.image(1, 1, [255, 128, 0])}])
  map(vision.blobs(frame(), colors), fn(blob) { blob.pixels })
}"""

    def blobs_in(image: rpl.Image) -> object:
        host = rpl.Host()
        host.function(lambda: image, "frame")
        return value_of(host, plan)

    png = bytes.fromhex(
        "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de000000"
        "0c49444154789c63f8dfc0000004010180c52a185d0000000049454e44ae426082"
    )
    for image, pixels in [
        (rpl.Image.from_frame("bgr", 1, 2, bytearray([0, 128, 255, 9, 0, 128, 255]), stride=4), 2),
        (rpl.Image.from_frame("yuyv", 2, 1, memoryview(bytes([146, 53, 146, 193]))), 2),
        (rpl.Image.from_frame("nv12", 2, 2, bytes([146, 146, 146, 146, 53, 193])), 4),
        (rpl.Image.decode(png), 1),
    ]:
        assert blobs_in(image) == [pixels]
    with pytest.raises(ValueError, match="no pixel format `nv21`"):
        rpl.Image.from_frame("nv21", 2, 2, bytes(6))
    with pytest.raises(ValueError, match="not a PNG or JPEG"):
        rpl.Image.decode(b"hello")
