"""Coverage-guided fuzzing of everything that reads a frame: `python tests/field/fuzz_frames.py -max_total_time=60`.

It needs atheris. The test suite runs `exercise` on seeded input instead.
"""

import json
import sys
from collections import Counter
from contextlib import suppress


def exercise(frame):
    """Raises unless `frame` is either refused in the documented way or makes sense all the way through."""
    from stopline.errors import InputError
    from stopline.field.ground.from_map import geometry_from_map
    from stopline.field.ground.layout import geometry_of
    from stopline.field.ground.plane import Plane
    from stopline.field.ground.to_map import map_frame
    from stopline.field.j2735.decoding import decode_frame
    from stopline.field.j2735.frame import frame_from_text
    from stopline.field.j2735.uper import FrameError
    from stopline.field.radio.matching import Matcher
    from stopline.field.radio.reports import report_of
    from stopline.site.settings import Site

    with suppress(FrameError):
        frame_from_text(frame.decode("latin-1"))
    with suppress(FrameError, InputError):
        value = decode_frame(frame)["value"]
        json.dumps(value, allow_nan=False)
        if "MapData" in value:
            map_frame(geometry_from_map(value["MapData"], {}).geometry)
        elif "BasicSafetyMessage" in value:
            core = value["BasicSafetyMessage"]["coreData"]
            matcher = Matcher(Site(), geometry_of(Site()), Counter())
            for now_s in (0.0, 0.1):
                matcher.add(report_of(core | {"secMark": 65535}, Plane(0, 0), now_s, 0.0))
            matcher.vehicles(0.2)


def main():
    import atheris

    with atheris.instrument_imports(include=["stopline.field", "stopline.service.udp", "pycrate_asn1rt"]):
        exercise(b"")
    from stopline.field.j2735.frame import MessageId, framed
    from stopline.service.udp.envelope import Envelope, Kind, seal

    def framed_or_raw(data):
        # Most input gets a true length, or it would never get past the frame's header.
        exercise(data)
        message_id, body = int.from_bytes(data[:1]), data[1:]
        if message_id == MessageId.TRAJECTORIES:  # nor past the checksum
            body = seal(Envelope(Kind.PLAN, 0, 1, 1, 0.0, body), b"")
        exercise(framed(message_id, body))

    atheris.Setup(sys.argv, framed_or_raw)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
