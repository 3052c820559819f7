//! lowrate's web page for reviewing and mending series.
