//! lowrate's store: layout, Parquet files, atomic writes, lock and ledger.

pub mod events;
pub mod ledger;
