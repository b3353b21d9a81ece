//! What the fuzz targets share.

/// Gives a reader the stack that it has in the product.
pub fn on_large_stack(work: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(symeval_front_c::STACK_BYTES);
        thread.spawn_scoped(scope, work).expect("the system can start a thread");
    });
}
