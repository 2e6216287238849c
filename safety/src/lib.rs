//! May the rig move: interlocks and the supervisor.
