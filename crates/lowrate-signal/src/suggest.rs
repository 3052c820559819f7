//! Written criteria that find what needs mending.
