//! Keeps costly values for all threads. A value must depend on its key alone, so that it does not matter which
//! thread makes it, or whether it is forgotten and made again.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError, TryLockError};

/// Locked while its value is being made.
type Slot<V> = Arc<Mutex<Option<V>>>;
/// With the keys from the oldest on.
type Slots<K, V> = (BTreeMap<K, Slot<V>>, VecDeque<K>);

pub struct Memo<K, V> {
    slots: Mutex<Slots<K, V>>,
    most: usize,
}

impl<K: Copy + Ord, V: Clone> Memo<K, V> {
    /// Beyond so many values, it forgets the oldest.
    pub fn new(most: usize) -> Self {
        Self { slots: Mutex::default(), most }
    }

    /// The value of each key. It makes those that no other thread is making, and then waits for the rest. `None`
    /// if `make` gives up.
    pub fn values(&self, keys: &[K], mut make: impl FnMut(K) -> Option<V>) -> Option<Vec<V>> {
        let slots = self.slots_of(keys);
        let mut values = vec![None; keys.len()];
        for may_wait in [false, true] {
            for (index, slot) in slots.iter().enumerate() {
                if values[index].is_some() {
                    continue;
                }
                // A panic leaves its slot empty.
                let mut kept = match slot.try_lock() {
                    Ok(kept) => kept,
                    Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
                    Err(TryLockError::WouldBlock) if !may_wait => continue,
                    Err(TryLockError::WouldBlock) => {
                        slot.lock().unwrap_or_else(PoisonError::into_inner)
                    }
                };
                if kept.is_none() {
                    *kept = Some(make(keys[index])?);
                }
                values[index] = kept.clone();
            }
        }
        values.into_iter().collect()
    }

    fn slots_of(&self, keys: &[K]) -> Vec<Slot<V>> {
        let (slots, order) = &mut *self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let mut found = Vec::with_capacity(keys.len());
        for &key in keys {
            let slot = slots.entry(key).or_insert_with(|| {
                order.push_back(key);
                Slot::default()
            });
            found.push(slot.clone());
        }
        for oldest in order.drain(..order.len().saturating_sub(self.most)) {
            slots.remove(&oldest);
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    #[test]
    fn a_value_is_made_again_only_if_it_was_forgotten_or_never_finished() {
        let memo = Memo::new(3);
        let made = |keys: &[u32]| {
            let mut made = Vec::new();
            let values = memo.values(keys, |key| {
                made.push(key);
                Some(10 * key)
            });
            assert_eq!(values, Some(keys.iter().map(|key| 10 * key).collect()));
            made
        };
        assert_eq!(memo.values(&[1], |_| None), None);
        assert!(catch_unwind(AssertUnwindSafe(|| memo.values(&[2], |_| panic!()))).is_err());
        assert_eq!(made(&[1, 2, 2]), [1, 2]);
        assert_eq!(made(&[2, 3, 4]), [3, 4]);
        assert_eq!(made(&[1, 4]), [1]);
    }
}
