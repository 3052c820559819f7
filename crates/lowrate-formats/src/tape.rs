//! Images of HARRIS H-300 event tapes.
