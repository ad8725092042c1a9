"""OpenCV's half of the vision benchmark, which vision.rs starts and drives.

The arguments are the number of frames, their height and their width. Standard input brings the frames in YCrCb,
then the class that the colour table gives each pixel, and then an empty line for each round. Standard output gives
a line about the set-up, and then the seconds that a frame took in each round.
"""

import sys
import time

import cv2
import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
Box = tuple[Pixels, Pixels]

# A colour's box leaves out this percentage of its pixels at each end of each channel.
TRIMMED = 1


def read(*shape: int) -> Pixels:
    return np.frombuffer(sys.stdin.buffer.read(int(np.prod(shape))), np.uint8).reshape(shape)


def box_round(pixels: Pixels) -> Box:
    low, high = np.percentile(pixels, [TRIMMED, 100 - TRIMMED], axis=0).astype(np.uint8)
    return low, high


def seconds_a_frame(frames: Pixels, boxes: list[Box]) -> float:
    start = time.perf_counter()
    for frame in frames:
        for low, high in boxes:
            cv2.connectedComponentsWithStats(cv2.inRange(frame, low, high), connectivity=8)
    return (time.perf_counter() - start) / len(frames)


def main() -> None:
    cv2.setNumThreads(1)
    count, height, width = map(int, sys.argv[1:])
    frames, classes = read(count, height, width, 3), read(count, height, width)
    boxes = [box_round(frames[classes == color]) for color in np.unique(classes) if color != 0]
    print(f"OpenCV {cv2.getVersionString()}, {cv2.getNumThreads()} thread, {len(boxes)} colours", flush=True)
    for _ in sys.stdin.buffer:
        print(seconds_a_frame(frames, boxes), flush=True)


if __name__ == "__main__":
    main()
