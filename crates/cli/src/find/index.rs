//! The fingerprints of a library's files, in an SQLite database. The index is only a cache: if it
//! is lost or damaged, a search gives the same answer.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, bail};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior, params};
use trisect_decoding::Input;
use trisect_matching::find::{FINGERPRINT_VERSION, Fingerprint};
use xxhash_rust::xxh3::xxh3_64;

use crate::mark::digest;

/// Marks a database as Trisect's. SQLite stores it at byte `ID_OFFSET` of the file.
const APPLICATION_ID: [u8; 4] = *b"Tri3";
const ID_OFFSET: usize = 68;
/// How long to wait for another run's write.
const BUSY_TIMEOUT: Duration = Duration::from_secs(20);
const SCHEMA: &str = "CREATE TABLE prints (
    path BLOB PRIMARY KEY, stamp TEXT NOT NULL, digest INTEGER,
    checksum INTEGER NOT NULL, landmarks BLOB NOT NULL, chroma BLOB NOT NULL
); CREATE INDEX digests ON prints (digest)";
/// Raise the hundreds when the schema, a hash or the decoding changes.
const VERSION: i32 = 200 + FINGERPRINT_VERSION;

/// A file's cache key: its canonical path, and a stamp that changes when the file does.
pub struct Identity {
    pub path: PathBuf,
    stamp: String,
}

impl Identity {
    pub fn of(path: &Path) -> Result<Self> {
        let path = path.canonicalize().context("cannot open it")?;
        let metadata = path.metadata().context("cannot open it")?;
        let changed = metadata.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
        let sign = sign_of_change(&path, &metadata).context("cannot read it")?;
        Ok(Self { path, stamp: format!("{} {} {sign}", metadata.len(), changed.as_nanos()) })
    }

    pub fn key(&self) -> &[u8] {
        self.path.as_os_str().as_encoded_bytes()
    }

    /// A hash of all its bytes, by which a file is known under a new path or date. A pipe has none,
    /// since it can be read only once.
    pub fn digest(&self) -> Option<i64> {
        let input = self.path.is_file().then(|| Input::open(&self.path))?.ok()?;
        Some(digest(&input).ok()?.cast_signed())
    }
}

/// A program can put a file's date back, but not the time at which its inode last changed.
#[cfg(unix)]
fn sign_of_change(_: &Path, metadata: &fs::Metadata) -> std::io::Result<String> {
    use std::os::unix::fs::MetadataExt;
    Ok(format!("{}.{}", metadata.ctime(), metadata.ctime_nsec()))
}

/// Windows offers no such time here, so this hashes some bytes from the middle.
#[cfg(not(unix))]
fn sign_of_change(path: &Path, metadata: &fs::Metadata) -> std::io::Result<String> {
    use std::io::{Seek, SeekFrom};
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(metadata.len() / 2))?;
    file.take(1 << 16).read_to_end(&mut bytes)?;
    Ok(xxh3_64(&bytes).to_string())
}

/// SQLite notices damage to its own structure, but not to what it stores.
fn checksum(print: &Fingerprint) -> u32 {
    (xxh3_64(&print.landmarks) ^ xxh3_64(&print.chroma).rotate_left(1)) as u32
}

/// The fingerprint in a row of checksum, landmarks and chroma, unless it is damaged.
fn intact_print(row: &rusqlite::Row) -> rusqlite::Result<Option<Fingerprint>> {
    let (sum, print): (u32, _) =
        (row.get(0)?, Fingerprint { landmarks: row.get(1)?, chroma: row.get(2)? });
    Ok((sum == checksum(&print)).then_some(print))
}

/// `index.sqlite` in the user's cache folder.
pub fn usual_path() -> Result<PathBuf> {
    let cache = dirs::cache_dir().context("there is no cache folder; pass --index")?;
    Ok(cache.join("trisect").join("index.sqlite"))
}

/// Fails if there is something at `path` that Trisect did not make.
pub fn check_is_ours(path: &Path) -> Result<()> {
    let (mut header, way_out) = (Vec::new(), "it is left as it is; choose another --index");
    if path.exists() && !path.is_file() {
        bail!("it is not a file, and {way_out}");
    }
    match File::open(path).and_then(|file| file.take(100).read_to_end(&mut header)) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error).context("cannot read it"),
        Ok(1..) if header.get(ID_OFFSET..ID_OFFSET + 4) != Some(&APPLICATION_ID) => {
            bail!("it is not a Trisect index, and {way_out}")
        }
        _ => Ok(()),
    }
}

pub fn is_damage(error: &rusqlite::Error) -> bool {
    use ErrorCode::{DatabaseCorrupt, NotADatabase, Unknown};
    error
        .sqlite_error_code()
        .is_none_or(|code| [DatabaseCorrupt, NotADatabase, Unknown].contains(&code))
}

pub struct Index(Connection);

impl Index {
    /// Creates the database if need be. It is not read until [`Self::prepare`].
    pub fn open(path: &Path) -> Result<Self> {
        let path = std::path::absolute(path)?;
        path.parent().map(fs::create_dir_all).transpose()?;
        let connection = Connection::open(path)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        Ok(Self(connection))
    }

    /// Gives a new index its table, and empties one that another version made.
    pub fn prepare(&mut self) -> rusqlite::Result<()> {
        let version = |connection: &Connection| {
            connection.pragma_query_value(None, "user_version", |row| row.get::<_, i32>(0))
        };
        if version(&self.0)? == VERSION {
            return Ok(());
        }
        let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Another run may have done it meanwhile.
        if version(&transaction)? != VERSION {
            transaction.execute_batch(&format!("DROP TABLE IF EXISTS prints; {SCHEMA}"))?;
            transaction.pragma_update(
                None,
                "application_id",
                i32::from_be_bytes(APPLICATION_ID),
            )?;
            transaction.pragma_update(None, "user_version", VERSION)?;
        }
        transaction.commit()
    }

    /// Empties it, however damaged it is, under the same locks as any write.
    pub fn rebuild(&mut self) -> rusqlite::Result<()> {
        self.0.set_db_config(DbConfig::SQLITE_DBCONFIG_RESET_DATABASE, true)?;
        let emptied = self.0.execute_batch("VACUUM");
        self.0.set_db_config(DbConfig::SQLITE_DBCONFIG_RESET_DATABASE, false)?;
        emptied.and_then(|()| self.prepare())
    }

    /// The fingerprint of each file that has not changed since it was stored.
    pub fn prints(&mut self, files: &[&Identity]) -> rusqlite::Result<Vec<Option<Fingerprint>>> {
        let transaction = self.0.transaction()?;
        let mut query = transaction.prepare(
            "SELECT checksum, landmarks, chroma FROM prints WHERE path = ? AND stamp = ?",
        )?;
        let stored = |file: &&Identity| {
            Ok(query.query_row(params![file.key(), file.stamp], intact_print).optional()?.flatten())
        };
        files.iter().map(stored).collect()
    }

    /// The fingerprint of any file with this digest.
    pub fn print_like(&self, digest: i64) -> rusqlite::Result<Option<Fingerprint>> {
        let query = "SELECT checksum, landmarks, chroma FROM prints WHERE digest = ?";
        Ok(self.0.query_row(query, [digest], intact_print).optional()?.flatten())
    }

    /// Each call is its own transaction, so an interrupted run keeps what it has indexed.
    /// Entries with the same digest whose files no longer exist are deleted: the file has moved.
    pub fn store(
        &mut self,
        file: &Identity,
        digest: Option<i64>,
        print: &Fingerprint,
    ) -> rusqlite::Result<()> {
        let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let copies: Vec<Vec<u8>> = transaction
            .prepare("SELECT path FROM prints WHERE digest = ?")?
            .query_map([digest], |row| row.get(0))?
            .collect::<Result<_, _>>()?;
        let is_gone =
            |path: &&Vec<u8>| str::from_utf8(path).is_ok_and(|own| !Path::new(own).exists());
        for path in copies.iter().filter(is_gone) {
            transaction.execute("DELETE FROM prints WHERE path = ?", [path])?;
        }
        let values =
            params![file.key(), file.stamp, digest, checksum(print), print.landmarks, print.chroma];
        transaction.execute("INSERT OR REPLACE INTO prints VALUES (?, ?, ?, ?, ?, ?)", values)?;
        transaction.commit()
    }

    /// Deletes the entries under `folder` whose files are not in `present`.
    pub fn prune(&self, folder: &Path, present: &HashSet<&[u8]>) -> rusqlite::Result<()> {
        let start = folder.join("").into_os_string().into_encoded_bytes();
        let mut query = self.0.prepare("SELECT path FROM prints WHERE substr(path, 1, ?) = ?")?;
        let paths: Vec<Vec<u8>> = query
            .query_map(params![start.len() as i64, start], |row| row.get(0))?
            .collect::<Result<_, _>>()?;
        let mut gone = paths.iter().filter(|path| !present.contains(&path[..]));
        gone.try_for_each(|path| {
            self.0.execute("DELETE FROM prints WHERE path = ?", [path]).map(drop)
        })
    }
}
