//! Snapshots of the views, and what the keys do.
