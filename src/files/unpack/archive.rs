//! Zip archives: one table among clutter, or an Excel workbook.

use std::io::{self, PipeReader, Read};
use std::thread::JoinHandle;

use anyhow::{Result, bail, ensure};
use zip::ZipArchive;

use super::folder::is_clutter;
use super::{ReadSeek, WholeFile};
use crate::message::damage::catch_damage;

const KIND: &str = "zip archive";
const MAX_LISTED_NAMES: usize = 5;

pub(super) enum ZipContents {
    Table(ZipMember),
    Workbook,
}

/// The most that a workbook of this size may unpack to. Its texts are all held in memory.
pub(crate) fn max_workbook_bytes(size: u64) -> u64 {
    (64 << 20) + 100 * size
}

pub(super) fn open(file: &WholeFile) -> Result<ZipContents> {
    let reader = file.reader();
    let mut archive = catch_damage(KIND, || ZipArchive::new(reader))?;
    let has = |name| archive.index_for_name(name).is_some();
    if has("xl/workbook.xml") {
        check_workbook_size(&mut archive, file.size())?;
        return Ok(ZipContents::Workbook);
    }
    ensure!(
        !has("xl/workbook.bin") && !has("mimetype"),
        "this is a binary or OpenDocument workbook; save it as xlsx or CSV"
    );

    let index = only_table(&archive)?;
    Ok(ZipContents::Table(ZipMember::start(archive, index)?))
}

/// It unpacks every part, since the sizes that an archive declares may be false.
fn check_workbook_size(archive: &mut ZipArchive<Box<dyn ReadSeek>>, size: u64) -> Result<()> {
    let mut bytes_left = max_workbook_bytes(size);
    for index in 0..archive.len() {
        bytes_left -= catch_damage(KIND, || {
            let mut part = archive.by_index(index)?.take(bytes_left);
            io::copy(&mut part, &mut io::sink())
        })?;
        ensure!(
            bytes_left > 0,
            "the workbook expands to over 100 times its size; save it as CSV"
        );
    }
    Ok(())
}

fn only_table(archive: &ZipArchive<Box<dyn ReadSeek>>) -> Result<usize> {
    let mut tables = Vec::new();
    for (index, name) in archive.file_names_raw().enumerate() {
        let name = String::from_utf8_lossy(name);
        let is_folder = name.ends_with(['/', '\\']);
        let mut parts = name.split(['/', '\\']).filter(|&part| part != ".");
        if !is_folder && !parts.any(is_clutter) {
            tables.push((index, name));
        }
    }

    match tables[..] {
        [] => bail!("the zip archive holds no table"),
        [(index, _)] => Ok(index),
        _ => {
            let first = tables.iter().take(MAX_LISTED_NAMES);
            let names: Vec<_> = first.map(|(_, name)| format!("{name:?}")).collect();
            bail!(
                "the zip archive holds {} files, such as {}; unpack it, and name those to read",
                tables.len(),
                names.join(", ")
            )
        }
    }
}

/// One file of an archive. The library only lends its reader out, so a thread holds the archive.
pub(super) struct ZipMember {
    pipe: PipeReader,
    thread: Option<JoinHandle<Result<u64>>>,
}

impl ZipMember {
    fn start(mut archive: ZipArchive<Box<dyn ReadSeek>>, index: usize) -> io::Result<Self> {
        let (pipe, mut writer) = io::pipe()?;
        let thread = std::thread::spawn(move || {
            catch_damage(KIND, || {
                io::copy(&mut archive.by_index(index)?, &mut writer)
            })
        });
        Ok(Self {
            pipe,
            thread: Some(thread),
        })
    }
}

impl Read for ZipMember {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let size = self.pipe.read(buffer)?;
        let is_at_end = size == 0 && !buffer.is_empty();
        if is_at_end && let Some(thread) = self.thread.take() {
            let outcome = thread.join().expect("its panics are caught");
            outcome.map_err(|error| io::Error::other(format!("{error:#}")))?;
        }
        Ok(size)
    }
}
