//! The fingerprints of a library's files, in an SQLite database. The index is only a cache: if it
//! is lost or damaged, a search gives the same answer.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, bail};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior, params};
use trisect_matching::find::{FINGERPRINT_VERSION, Fingerprint};

/// Marks a database as Trisect's. SQLite stores it at byte `ID_OFFSET` of the file.
const APPLICATION_ID: [u8; 4] = *b"Tri3";
const ID_OFFSET: usize = 68;
/// How long to wait for another run's write.
const PATIENCE: Duration = Duration::from_secs(20);
const SCHEMA: &str = "CREATE TABLE prints (
    path BLOB PRIMARY KEY, stamp TEXT NOT NULL, checksum INTEGER NOT NULL, landmarks BLOB NOT NULL, chroma BLOB NOT NULL
)";

/// A file's cache key: its canonical path, and a stamp of its size and modification time.
pub struct Identity {
    pub path: PathBuf,
    stamp: String,
}

impl Identity {
    pub fn of(path: &Path) -> Result<Self> {
        let path = path.canonicalize().context("cannot open it")?;
        let metadata = path.metadata().context("cannot open it")?;
        let changed = metadata.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
        Ok(Self { path, stamp: format!("{} {}", metadata.len(), changed.as_nanos()) })
    }

    pub fn key(&self) -> &[u8] {
        self.path.as_os_str().as_encoded_bytes()
    }
}

/// SQLite notices damage to its own structure, but not to what it stores.
fn checksum(print: &Fingerprint) -> u32 {
    crc32fast::hash(&print.landmarks) ^ crc32fast::hash(&print.chroma).rotate_left(1)
}

/// `index.sqlite` in the user's cache folder.
pub fn usual_path() -> Result<PathBuf> {
    let variable =
        |name: &str| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let under_home = |folder: &str| std::env::home_dir().map(|home| home.join(folder));
    let cache = match std::env::consts::OS {
        "windows" => variable("LOCALAPPDATA"),
        "macos" => under_home("Library/Caches"),
        _ => variable("XDG_CACHE_HOME").or_else(|| under_home(".cache")),
    };
    Ok(cache
        .context("there is no cache folder; pass --index")?
        .join("trisect")
        .join("index.sqlite"))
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
        connection.busy_timeout(PATIENCE)?;
        Ok(Self(connection))
    }

    /// Gives a new index its table, and empties one that another version made.
    pub fn prepare(&mut self) -> rusqlite::Result<()> {
        let version = |connection: &Connection| {
            connection.pragma_query_value(None, "user_version", |row| row.get::<_, i32>(0))
        };
        if version(&self.0)? == FINGERPRINT_VERSION {
            return Ok(());
        }
        let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Another run may have done it meanwhile.
        if version(&transaction)? != FINGERPRINT_VERSION {
            transaction.execute_batch(&format!("DROP TABLE IF EXISTS prints; {SCHEMA}"))?;
            transaction.pragma_update(
                None,
                "application_id",
                i32::from_be_bytes(APPLICATION_ID),
            )?;
            transaction.pragma_update(None, "user_version", FINGERPRINT_VERSION)?;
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
            let read = |row: &rusqlite::Row| {
                Ok((
                    row.get::<_, u32>(0)?,
                    Fingerprint { landmarks: row.get(1)?, chroma: row.get(2)? },
                ))
            };
            let row = query.query_row(params![file.key(), file.stamp], read).optional()?;
            Ok(row.filter(|(sum, print)| *sum == checksum(print)).map(|row| row.1))
        };
        files.iter().map(stored).collect()
    }

    /// Each call is its own transaction, so an interrupted run keeps what it has indexed.
    pub fn store(&self, file: &Identity, print: &Fingerprint) -> rusqlite::Result<()> {
        let values =
            params![file.key(), file.stamp, checksum(print), print.landmarks, print.chroma];
        self.0.execute("INSERT OR REPLACE INTO prints VALUES (?, ?, ?, ?, ?)", values).map(drop)
    }

    /// Deletes the entries under `folder` whose files are not in `present`.
    pub fn prune(
        &self,
        folder: &Path,
        present: &std::collections::HashSet<&[u8]>,
    ) -> rusqlite::Result<()> {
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
