//! A cursor over a file that is read in ranges, so that parsing a directory costs few requests.

use std::{
    collections::{HashMap, hash_map::Entry},
    io::{self, Read, Seek, SeekFrom},
};

use crate::tool::tiles::Ranges;

/// A cloud-optimised file's directories come first, and nearly always fit one page.
const PAGE: u64 = 128 << 10;
/// Room for the offsets of ten million blocks.
const MAX_PAGES: usize = 1024;

pub(super) struct Pages<'a> {
    file: &'a dyn Ranges,
    held: HashMap<u64, Vec<u8>>,
    position: u64,
}

impl<'a> Pages<'a> {
    pub fn new(file: &'a dyn Ranges) -> Self {
        Self {
            file,
            held: HashMap::new(),
            position: 0,
        }
    }
}

impl Read for Pages<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (size, start) = (self.file.size(), self.position / PAGE * PAGE);
        if self.position >= size {
            return Ok(0);
        }
        let is_full = self.held.len() == MAX_PAGES;
        let page = match self.held.entry(start) {
            Entry::Occupied(held) => held.into_mut(),
            Entry::Vacant(_) if is_full => return Err(io::ErrorKind::FileTooLarge.into()),
            Entry::Vacant(vacant) => {
                let page = self.file.read(start, PAGE.min(size - start));
                vacant.insert(page.map_err(io::Error::other)?)
            }
        };
        let len = (&page[(self.position - start) as usize..]).read(buffer)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Pages<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.file.size().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
