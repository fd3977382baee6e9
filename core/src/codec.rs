//! How keys and values become bytes.

use crate::{Error, Result};

/// A type that can be a key or a value. Two keys are equal when their bytes are.
///
/// ```
/// # use emdict_core::{Codec, Result};
/// struct UserId(u32);
///
/// impl Codec for UserId {
///     const NAME: &'static str = "user-id";
///     fn encode(&self) -> impl AsRef<[u8]> {
///         self.0.to_be_bytes()
///     }
///     fn decode(bytes: &[u8]) -> Result<Self> {
///         u32::decode(bytes).map(UserId)
///     }
/// }
/// assert_eq!(UserId::decode(UserId(7).encode().as_ref())?.0, 7);
/// # Ok::<(), emdict_core::Error>(())
/// ```
pub trait Codec: Sized {
    /// Names the encoding, in at most 255 bytes. A store keeps it and refuses to open as another.
    const NAME: &'static str;

    /// The bytes of `self`: borrowed, in an array, or in a new vector.
    fn encode(&self) -> impl AsRef<[u8]>;

    /// The inverse of [`encode`](Self::encode). Other bytes give [`Error::Decode`].
    fn decode(bytes: &[u8]) -> Result<Self>;
}

fn array<const N: usize>(bytes: &[u8], name: &str) -> Result<[u8; N]> {
    let wrong = |_| Error::Decode(format!("{name} takes {N} bytes, not {}", bytes.len()));
    bytes.try_into().map_err(wrong)
}

macro_rules! big_endian_codecs {
    ($($integer:ty),*) => {$(
        impl Codec for $integer {
            const NAME: &'static str = stringify!($integer);
            #[inline]
            fn encode(&self) -> impl AsRef<[u8]> {
                self.to_be_bytes()
            }
            #[inline]
            fn decode(bytes: &[u8]) -> Result<Self> {
                array(bytes, Self::NAME).map(Self::from_be_bytes)
            }
        }
    )*};
}

big_endian_codecs!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128);

impl Codec for Vec<u8> {
    const NAME: &'static str = "bytes";
    fn encode(&self) -> impl AsRef<[u8]> {
        self
    }
    fn decode(bytes: &[u8]) -> Result<Self> {
        Ok(bytes.to_vec())
    }
}

/// Stored as `Vec<u8>` is, and under the same name. Decoding checks the length.
impl<const N: usize> Codec for [u8; N] {
    const NAME: &'static str = "bytes";
    fn encode(&self) -> impl AsRef<[u8]> {
        self
    }
    fn decode(bytes: &[u8]) -> Result<Self> {
        array(bytes, "the array")
    }
}

impl Codec for String {
    const NAME: &'static str = "string";
    fn encode(&self) -> impl AsRef<[u8]> {
        self
    }
    fn decode(bytes: &[u8]) -> Result<Self> {
        let text = std::str::from_utf8(bytes).map_err(|cause| Error::Decode(cause.to_string()))?;
        Ok(text.to_owned())
    }
}

/// The empty value, which makes a dictionary a set.
impl Codec for () {
    const NAME: &'static str = "unit";
    fn encode(&self) -> impl AsRef<[u8]> {
        [0u8; 0]
    }
    fn decode(bytes: &[u8]) -> Result<Self> {
        array::<0>(bytes, Self::NAME).map(|_| ())
    }
}
