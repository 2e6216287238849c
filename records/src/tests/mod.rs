//! Whole records, written from frames whose loads are known in closed form.

mod compacting;
mod dating;
mod exporting;
mod judging;
mod mirroring;
mod reassessing;
mod resuming;
mod storing;
mod verifying;

use std::f64::consts::TAU;
use std::fs;
use std::time::Duration;

use mechanics::layout::Moment;
use profiles::plan::{EquivalentLoad, Plan};
use profiles::programme::{End, Programme, Purpose};

use crate::sample::*;
use crate::*;
pub(crate) use dating::system_time;
