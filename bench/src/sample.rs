//! An order that looks random, and is the same on every machine.

/// An item's rank depends on its key alone, so a smaller sample is a part of a larger one.
pub fn shuffle<T>(items: &mut [T], key: impl Fn(&T) -> String) {
    items.sort_by_cached_key(|item| hmac_sha256::Hash::hash(key(item).as_bytes()));
}
