//! A tape's framing: a header, then blocks of numbered cells.

pub(super) const WORD: usize = 3;
pub(super) const FILE_HEADER: usize = 78;
pub(super) const BLOCK_HEADER: usize = 9;
pub(super) const CELLS_A_BLOCK: usize = 24;
/// The words of data in a cell, after its number.
pub(super) const CELL_WORDS: usize = 111;
pub(super) const CELL: usize = WORD * (1 + CELL_WORDS);
pub(super) const BLOCK: usize = BLOCK_HEADER + CELLS_A_BLOCK * CELL;

/// What is wrong, and at which byte of the image.
pub(super) struct Fault {
    pub(super) offset: usize,
    pub(super) cause: String,
}

/// A big-endian word in two's complement.
#[inline]
pub(super) fn word([high, middle, low]: [u8; WORD]) -> i32 {
    i32::from_be_bytes([high, middle, low, 0]) >> 8
}

/// A reader's place in an image.
#[derive(Clone)]
pub(super) struct Cells<'a> {
    image: &'a [u8],
    offset: usize,
    /// The cell's place in its block.
    place: usize,
    /// The number of the cell before it.
    before: Option<i32>,
}

impl<'a> Cells<'a> {
    pub(super) fn at(image: &'a [u8], offset: usize, place: usize) -> Self {
        Self { image, offset, place, before: None }
    }

    pub(super) fn offset(&self) -> usize {
        self.offset
    }

    /// Where the word of data `index` words from here is.
    pub(super) fn offset_of(&self, index: usize) -> usize {
        let cells = index / CELL_WORDS;
        let headers = (self.place + cells) / CELLS_A_BLOCK;
        self.offset + cells * CELL + headers * BLOCK_HEADER + WORD * (1 + index % CELL_WORDS)
    }

    /// The next cell's data.
    fn next(&mut self) -> Result<&'a [[u8; WORD]], Fault> {
        let Some(cell) = self.image.get(self.offset..self.offset + CELL) else {
            return Err(Fault { offset: self.image.len(), cause: "the image is cut short".into() });
        };
        let (words, _) = cell.as_chunks();
        let number = word(words[0]);
        if let Some(before) = self.before {
            let rise = |from: i32| (number - from) & 0xff_ffff;
            // The paper does not say whether the numbers run on through the blocks or begin again in each.
            let restarts = self.place == 0 && rise(before + 1 - CELLS_A_BLOCK as i32) == 0;
            if rise(before) != 1 && !restarts {
                let cause = format!("cell {number} follows cell {before}, so bytes are missing or changed");
                return Err(Fault { offset: self.offset, cause });
            }
        }
        self.before = Some(number);
        self.place = (self.place + 1) % CELLS_A_BLOCK;
        self.offset += CELL + if self.place == 0 { BLOCK_HEADER } else { 0 };
        Ok(&words[1..])
    }

    /// Adds cells to `words` until there are at least `len`.
    pub(super) fn fill(&mut self, words: &mut Vec<[u8; WORD]>, len: usize) -> Result<(), Fault> {
        while words.len() < len {
            words.extend_from_slice(self.next()?);
        }
        Ok(())
    }

    /// How many cells count on from here, looking far enough to pass a block's header.
    pub(super) fn valid_ahead(&self) -> usize {
        let mut ahead = self.clone();
        (0..=CELLS_A_BLOCK).take_while(|_| ahead.next().is_ok()).count()
    }

    /// Whether zeros stand where the next cell's number is due, short of the image's end.
    pub(super) fn is_wiped(&self) -> bool {
        self.image.get(self.offset..self.offset + WORD) == Some(&[0; WORD])
            && self.clone().next().is_err()
            && !self.clone().skip_filling()
    }

    /// Passes the empty cells that fill a block up, and tells whether the image ends with them.
    pub(super) fn skip_filling(&mut self) -> bool {
        let blank = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        let mut ahead = self.clone();
        while ahead.next().is_ok_and(|data| blank(data.as_flattened())) {
            self.clone_from(&ahead);
        }
        let rest = self.image.get(self.offset..).unwrap_or_default();
        rest.is_empty()
            || (self.place > 0 && rest.len() <= (CELLS_A_BLOCK - self.place) * CELL && blank(rest))
    }
}
