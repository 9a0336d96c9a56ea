"""Time NeuroKit2 on ECG records: files of 32-bit floats, each after its rate.

Prints the CPU seconds of cleaning, those of finding peaks, the peaks and the version.
"""

import importlib
import sys
import time


def main(arguments: list[str]) -> None:
    """Take pairs of a rate and a path."""
    # Only this benchmark needs these, so they are not among the checked imports.
    neurokit = importlib.import_module("neurokit2")
    numpy = importlib.import_module("numpy")
    cleaning, finding, peaks = 0.0, 0.0, 0
    for rate, path in zip(map(float, arguments[::2]), arguments[1::2], strict=True):
        samples = numpy.fromfile(path, "<f4").astype(float)
        start = time.process_time()
        clean = neurokit.ecg_clean(samples, sampling_rate=rate)
        cleaned = time.process_time()
        _, found = neurokit.ecg_peaks(clean, sampling_rate=rate)
        cleaning += cleaned - start
        finding += time.process_time() - cleaned
        peaks += len(found["ECG_R_Peaks"])
    sys.stdout.write(f"{cleaning} {finding} {peaks} {neurokit.__version__}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
