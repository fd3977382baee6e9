//! redb. All writes between two syncs are one transaction.

use super::{Batch, Engine, Opening};
use crate::Result;
use redb::{ReadableDatabase, ReadableTable};

type Bytes = &'static [u8];
const TABLE: redb::TableDefinition<Bytes, Bytes> = redb::TableDefinition::new("records");

enum Transaction {
    Reading(redb::ReadOnlyTable<Bytes, Bytes>),
    Writing(Box<redb::WriteTransaction>),
}

pub struct Redb(Option<Transaction>, redb::Database);

impl Redb {
    pub fn open(opening: Opening) -> Result<Box<dyn Engine>> {
        let path = opening.dir.join("records.redb");
        let db = redb::Builder::new().set_cache_size(opening.memory_bytes).create(path)?;
        let transaction = if opening.writes() {
            Transaction::Writing(Box::new(db.begin_write()?))
        } else {
            Transaction::Reading(db.begin_read()?.open_table(TABLE)?)
        };
        Ok(Box::new(Self(Some(transaction), db)))
    }
}

impl Engine for Redb {
    fn write(&mut self, records: &mut Batch<'_>) -> Result<()> {
        let Some(Transaction::Writing(writer)) = &self.0 else {
            return Err("redb is not open for writing".into());
        };
        let mut table = writer.open_table(TABLE)?;
        for (key, value) in records {
            table.insert(key, value)?;
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<()> {
        if let Some(Transaction::Writing(writer)) = self.0.take() {
            writer.commit()?;
        }
        self.0 = Some(Transaction::Writing(Box::new(self.1.begin_write()?)));
        Ok(())
    }

    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()> {
        match self.0.as_ref().ok_or("redb has no transaction")? {
            Transaction::Reading(table) => table.get(key)?.map(|value| found(value.value())),
            Transaction::Writing(writer) => {
                writer.open_table(TABLE)?.get(key)?.map(|value| found(value.value()))
            }
        };
        Ok(())
    }
}
