//! Takes in classes that `jripple instrument` rewrote ahead of time.

use std::collections::HashMap;
use std::sync::Arc;

use jni::Env;
use jripple_probes::PAGE_SIZE;
use jripple_probes::offline::PageData;
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_128;

use super::transform::Transformer;
use crate::jvm::calls::byte_array;
use crate::message::Message;
use crate::originals::Arrival;
use crate::pages::Table;
use crate::warn::warn_about_class;

/// The tables that have been given out, by the hash of their page's data.
#[derive(Default)]
pub struct OfflinePages(Mutex<HashMap<u128, Table>>);

impl OfflinePages {
    /// The table for a page class that carries `data`. Copies of it in many loaders share one.
    pub fn table(&self, env: &mut Env<'_>, transformer: &Transformer, data: &[u8]) -> Option<Table> {
        let hash = xxh3_128(data);
        let mut tables = self.0.lock();
        if let Some(table) = tables.get(&hash) {
            return Some(table.clone());
        }
        let first = transformer.registry.reserve(PAGE_SIZE)?;
        let Some((page, jacoco)) = PageData::decode_with_jacoco(data, first) else {
            warn_about_class(
                "classes that a later jripple instrumented are not measured; use the jar of that release",
            );
            return None;
        };
        let array = byte_array(env, &vec![0; page.slots as usize]).ok()?;
        let table = Arc::new(env.new_global_ref(array).ok()?);
        transformer.pages.adopt(first.page(), table.clone());
        transformer.notes.location(page.location.clone());
        // The command has warned of these already.
        for gap in page.gaps {
            transformer.notes.record(gap);
        }
        let mut jacoco = jacoco.into_iter();
        for class in page.classes {
            let arrival =
                Arrival { location: Some(page.location.clone()), loaded: None, jacoco: jacoco.next() };
            transformer.outbox.send(Message::Class(Arc::new(class), Box::new(arrival)));
        }
        tables.insert(hash, table.clone());
        Some(table)
    }
}
