//! The `events` stage.

use crate::{Result, run::Run};

pub(crate) fn run(_run: &mut Run) -> Result<()> {
    Ok(())
}
