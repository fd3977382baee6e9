//! Borrowed forms of keys and values.

use super::Codec;

/// Stands for a `T` without being one: `str` for `String`, `[u8]` for `Vec<u8>`, and `T` for itself.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot stand for a key or value of type `{T}`")]
pub trait Encodes<T> {
    /// The bytes that the equal `T` encodes to.
    fn bytes_of(borrowed: &Self) -> impl AsRef<[u8]>;
}

impl<T: Codec> Encodes<T> for T {
    #[inline]
    fn bytes_of(borrowed: &Self) -> impl AsRef<[u8]> {
        borrowed.encode()
    }
}

macro_rules! as_they_are {
    ($($borrowed:ty => $owned:ty $(where $len:ident)?,)*) => {$(
        impl$(<const $len: usize>)? Encodes<$owned> for $borrowed {
            #[inline]
            fn bytes_of(borrowed: &Self) -> impl AsRef<[u8]> {
                borrowed
            }
        }
    )*};
}

as_they_are! {
    str => String,
    &str => String,
    [u8] => Vec<u8>,
    &[u8] => Vec<u8>,
    [u8; N] => Vec<u8> where N,
}
