//! The ledger of edits.
