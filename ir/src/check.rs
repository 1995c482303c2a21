//! The kinds of run-time error.

macro_rules! alarm_kinds {
    ($($variant:ident $name:literal),* $(,)?) => {
        /// A kind of run-time error.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum AlarmKind {
            $($variant),*
        }

        impl AlarmKind {
            pub const ALL: &[AlarmKind] = &[$(AlarmKind::$variant),*];

            /// The name in reports and in the configuration.
            pub fn name(self) -> &'static str {
                match self {
                    $(AlarmKind::$variant => $name),*
                }
            }
        }
    };
}

alarm_kinds! {
    DivisionByZero "division-by-zero",
    FloatOverflow "float-overflow",
    FloatInvalid "float-invalid",
    OutOfBounds "out-of-bounds",
    NullDereference "null-dereference",
    DanglingPointer "dangling-pointer",
    InvalidFree "invalid-free",
    ConstWrite "const-write",
    InvalidCall "invalid-call",
    Uninitialized "uninitialized",
    Assertion "assertion",
    SignedOverflow "signed-overflow",
    InvalidShift "invalid-shift",
    ConversionOverflow "conversion-overflow",
    Misaligned "misaligned",
    InvalidPointerArithmetic "invalid-pointer-arithmetic",
    DataRace "data-race",
    UnsignedWrap "unsigned-wrap",
    Narrowing "narrowing",
    MemoryLeak "memory-leak",
    Unsupported "unsupported",
    MemberOverrun "member-overrun",
    Unsequenced "unsequenced",
    LostUpdate "lost-update",
    Deadlock "deadlock",
}

impl AlarmKind {
    pub fn from_name(name: &str) -> Option<AlarmKind> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }

    pub fn is_on_by_default(self) -> bool {
        !matches!(self, Self::UnsignedWrap | Self::Narrowing | Self::MemoryLeak | Self::LostUpdate)
    }

    /// Whether the behaviour has a meaning that the analysis can go on with, so that its check may be off.
    pub fn can_be_accepted(self) -> bool {
        matches!(
            self,
            Self::FloatOverflow
                | Self::FloatInvalid
                | Self::SignedOverflow
                | Self::InvalidShift
                | Self::ConversionOverflow
                | Self::Misaligned
                | Self::InvalidPointerArithmetic
                | Self::DataRace
                | Self::UnsignedWrap
                | Self::Narrowing
                | Self::MemoryLeak
                | Self::MemberOverrun
                | Self::Unsequenced
                | Self::LostUpdate
                | Self::Deadlock
        )
    }
}
