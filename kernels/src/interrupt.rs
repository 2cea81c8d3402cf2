//! How a caller bounds the time, memory and threads of a kernel.

/// The [`Interrupt`] refused to go on. It knows why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the computation was stopped")]
pub struct Stopped;

pub trait Interrupt: Sync {
    /// Reports work, in units of about one matrix entry.
    fn spend(&self, work: usize) -> Result<(), Stopped>;

    /// Asks, before a large allocation, whether that many more bytes would fit.
    fn reserve(&self, bytes: usize) -> Result<(), Stopped>;

    fn allows_threads(&self) -> bool;

    /// Runs a share of a kernel on a borrowed thread, for those who keep accounts by thread.
    fn run_share(&self, share: &dyn Fn()) {
        share();
    }
}

/// Never stops anything.
#[derive(Clone, Copy, Debug)]
pub struct Unlimited;

impl Interrupt for Unlimited {
    fn spend(&self, _: usize) -> Result<(), Stopped> {
        Ok(())
    }

    fn reserve(&self, _: usize) -> Result<(), Stopped> {
        Ok(())
    }

    fn allows_threads(&self) -> bool {
        true
    }
}

/// Gathers small amounts of work, so that a tight loop seldom makes the dynamic call.
pub(crate) struct Meter<'a> {
    interrupt: &'a dyn Interrupt,
    unreported: usize,
}

impl<'a> Meter<'a> {
    const BATCH: usize = 2048;

    pub(crate) fn new(interrupt: &'a dyn Interrupt) -> Self {
        Self { interrupt, unreported: 0 }
    }

    #[inline]
    pub(crate) fn spend(&mut self, work: usize) -> Result<(), Stopped> {
        self.unreported += work;
        if self.unreported < Self::BATCH { Ok(()) } else { self.flush() }
    }

    /// Call it when the loop ends, so that many short loops add up.
    pub(crate) fn flush(&mut self) -> Result<(), Stopped> {
        self.interrupt.spend(std::mem::take(&mut self.unreported))
    }
}

/// `vec![value; len]`, if the memory is granted.
pub(crate) fn filled<T: Clone>(
    value: T,
    len: usize,
    interrupt: &dyn Interrupt,
) -> Result<Vec<T>, Stopped> {
    let bytes = len.saturating_mul(size_of::<T>());
    interrupt.reserve(bytes)?;
    interrupt.spend(bytes / 64)?;
    Ok(vec![value; len])
}

/// Stops nothing, and keeps a kernel on the caller's thread.
pub(crate) struct OneThread;

impl Interrupt for OneThread {
    fn spend(&self, _: usize) -> Result<(), Stopped> {
        Ok(())
    }

    fn reserve(&self, _: usize) -> Result<(), Stopped> {
        Ok(())
    }

    fn allows_threads(&self) -> bool {
        false
    }
}
