"""Take one capture through TI's HSDC Pro: python grab_hsdc_pro.py SAMPLES FILE.csv

Not tried on hardware. HSDC Pro must be open, with the board connected and the device chosen. The
record's length is the one that is set there; give it as depth in the bench file.
"""

import ctypes
import sys

LIBRARY = (
    r"C:\Program Files (x86)\Texas Instruments\High Speed Data Converter Pro"
    r"\HSDCPro Automation DLL\64Bit DLL\HSDCProAutomation_64Bit.dll"
)
TIMEOUT_MS = 30_000
STILL_WRITING = 5000  # a status that is no failure: tiadc waits for the file


def call(library: ctypes.CDLL, function: str, *arguments: object) -> None:
    status = getattr(library, function)(*arguments, TIMEOUT_MS)
    if status and not (status == STILL_WRITING and function.startswith("Save")):
        sys.exit(f"{function} gave error {status}")


if __name__ == "__main__":
    hsdc = ctypes.CDLL(LIBRARY)
    call(hsdc, "Pass_Capture_Event")
    call(hsdc, "HSDC_Ready")
    call(hsdc, "Save_Raw_Data_As_CSV", sys.argv[2].encode())
