//! The machine that a program is compiled for.

/// The sizes of `long` and pointers. Both are little-endian x86, with floats evaluated in their own precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum DataModel {
    #[default]
    Lp64,
    Ilp32,
}

impl DataModel {
    pub fn pointer_bits(self) -> u32 {
        Target::from(self).pointer_bits
    }
}

/// What front ends and analyses need to know of the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    /// Its name, for the tools that we run or write for.
    pub model: DataModel,
    pub pointer_bits: u32,
    /// The alignment of a member of up to 12 bytes is at most this.
    pub member_alignment: u64,
    /// No object is as large as this.
    pub size_limit: u64,
}

impl From<DataModel> for Target {
    fn from(model: DataModel) -> Target {
        match model {
            DataModel::Lp64 => Target { model, pointer_bits: 64, member_alignment: 16, size_limit: 1 << 47 },
            DataModel::Ilp32 => Target { model, pointer_bits: 32, member_alignment: 4, size_limit: 1 << 31 },
        }
    }
}

impl Default for Target {
    fn default() -> Target {
        DataModel::default().into()
    }
}
