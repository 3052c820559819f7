//! lowrate's figures, as SVG, PNG and PDF.
