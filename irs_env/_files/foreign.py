"""Files that are not read: what each is, and the way out."""

from collections.abc import Sequence
from pathlib import Path

_SAVEZ = "save the arrays with numpy.savez(path, h_d=..., G=..., h_r=...)"
_SAVE_V7 = "in Octave, load it and write it again with save -v7"
_TORCH = f"a PyTorch file, which is a pickle and never loaded; torch.load it, take .numpy() of each tensor and {_SAVEZ}"
_TORCH_MAGIC = bytes.fromhex("8a0a6cfc9c46f9206aa85019")  # The number that its older format pickles first.
_TEXT = f"text, not a .npz or .mat file; load it and {_SAVEZ}, or with save -v7 in MATLAB or Octave"
_STARTS = {
    b"\x93NUMPY": "one unnamed .npy array; name it, as in numpy.savez(path, h_d=array)",
    b"# Created by Octave": f"Octave's text format; {_SAVE_V7}",
    b"# name:": f"Octave's text format; {_SAVE_V7}",
    b"Octave-1-": f"Octave's own binary format; {_SAVE_V7}",
    b"\x1f\x8b": f"compressed with gzip; unpack it, or {_SAVE_V7}",
    b"BZh": "compressed with bzip2; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!": "a RAR archive; unpack it",
    b"PAR1": f"a Parquet table; load it and {_SAVEZ}",
    b"ARROW1": f"an Arrow table; load it and {_SAVEZ}",
    b"CDF": f"a NetCDF file; load it and {_SAVEZ}",
    b"\xd0\xcf\x11\xe0": f"an Excel workbook or another Office file; load it and {_SAVEZ}",
    b"version https://git-lfs": "a Git LFS pointer, not the data; fetch that with git lfs pull",
}
_TEXT_STARTS = {
    b"<": "a web page or XML, perhaps from a failed download; fetch the data itself",
    b"{": f"JSON text; load it and {_SAVEZ}",
    b"[": f"JSON or a printed list; load it and {_SAVEZ}",
}


def foreign_kind(file: Path, start: bytes) -> str | None:
    """From a file's first bytes, if they are those of a known format."""
    if start[257:262] == b"ustar":
        return "a tar archive; unpack it"
    if start[8:10] == b'{"' and start[4:8] == bytes(4):
        return f"a safetensors file; load it with safetensors.numpy.load_file and {_SAVEZ}"
    if start.startswith(b"\x80") or file.suffix.lower() in (".pkl", ".pickle", ".joblib"):
        return _TORCH if _TORCH_MAGIC in start else f"a pickle, which is never loaded; load it yourself and {_SAVEZ}"
    if known := next((kind for mark, kind in _STARTS.items() if start.startswith(mark)), None):
        return known
    if b"\0" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff")):  # Those mark UTF-16 text.
        return None
    return _TEXT_STARTS.get(start.lstrip()[:1], _TEXT)


def foreign_zip(members: Sequence[str]) -> str | None:
    """From the names in a zip archive, unless it is a .npz file."""
    if any(member.endswith("/data.pkl") for member in members):
        return _TORCH
    if not members or any(member.endswith(".npy") for member in members):
        return None
    if "[Content_Types].xml" in members:
        return f"an Excel workbook or another Office file; load it and {_SAVEZ}"
    return "a zip archive with no NumPy array in it; unpack it, and give the .mat or .npz files inside"
