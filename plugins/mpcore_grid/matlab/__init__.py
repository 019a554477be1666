"""The small part of MATLAB that case files use, interpreted on rationals. Nothing is ever executed."""
