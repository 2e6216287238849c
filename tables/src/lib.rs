//! Other people's data files, read as named columns with units.
