//! STA/LTA and level triggers.
