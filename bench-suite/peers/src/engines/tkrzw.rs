//! Tkrzw's HashDBM, through its C interface. It never grows its table, so it gets 2 n buckets.

use super::{Batch, Engine, Opening};
use crate::Result;
use std::ffi::{CStr, CString, c_char, c_void};
use std::os::unix::ffi::OsStringExt;
use std::ptr::{NonNull, null_mut};

/// `TKRZW_STATUS_NOT_FOUND_ERROR`.
const NOT_FOUND: i32 = 7;

type Handle = NonNull<c_void>;

// SAFETY: these are the signatures of `tkrzw_langc.h` and of the C library's `free`.
#[link(name = "tkrzw")]
unsafe extern "C" {
    fn tkrzw_dbm_open(path: *const c_char, writable: bool, params: *const c_char)
    -> Option<Handle>;
    fn tkrzw_dbm_close(dbm: Handle) -> bool;
    fn tkrzw_dbm_get(dbm: Handle, key: *const u8, key_bytes: i32, bytes: &mut i32) -> *mut u8;
    fn tkrzw_dbm_set(
        dbm: Handle,
        key: *const u8,
        key_bytes: i32,
        value: *const u8,
        value_bytes: i32,
        overwrite: bool,
    ) -> bool;
    fn tkrzw_dbm_synchronize(
        dbm: Handle,
        hard: bool,
        callback: *mut c_void,
        argument: *mut c_void,
        params: *const c_char,
    ) -> bool;
    safe fn tkrzw_get_last_status_code() -> i32;
    safe fn tkrzw_get_last_status_message() -> *const c_char;
    fn free(allocation: *mut c_void);
}

fn last_error() -> crate::Error {
    // SAFETY: the message is a C string that lasts until this thread asks for the next.
    let message = unsafe { CStr::from_ptr(tkrzw_get_last_status_message()) }.to_string_lossy();
    format!("Tkrzw's status {}: {message}", tkrzw_get_last_status_code()).into()
}

pub struct Tkrzw(Handle);

// SAFETY: Tkrzw documents every operation but opening and closing as thread-safe.
unsafe impl Sync for Tkrzw {}

impl Tkrzw {
    pub fn open(opening: Opening, update_mode: &str) -> Result<Box<dyn Engine>> {
        let path = CString::new(opening.dir.join("records.tkh").into_os_string().into_vec())?;
        let params = format!("dbm=HashDBM,num_buckets={},update_mode={update_mode}", 2 * opening.n);
        let params = CString::new(params)?;
        // SAFETY: both are C strings that outlive the call.
        let handle = unsafe { tkrzw_dbm_open(path.as_ptr(), opening.writes(), params.as_ptr()) };
        Ok(Box::new(Self(handle.ok_or_else(last_error)?)))
    }
}

impl Engine for Tkrzw {
    fn write(&mut self, records: &mut Batch<'_>) -> Result<()> {
        for (key, value) in records {
            let (key_bytes, bytes) = (key.len().try_into()?, value.len().try_into()?);
            // SAFETY: the handle is open, and each pointer comes with its slice's length.
            if !unsafe {
                tkrzw_dbm_set(self.0, key.as_ptr(), key_bytes, value.as_ptr(), bytes, true)
            } {
                return Err(last_error());
            }
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<()> {
        // SAFETY: the handle is open, and the callback may be null.
        let is_done =
            unsafe { tkrzw_dbm_synchronize(self.0, true, null_mut(), null_mut(), c"".as_ptr()) };
        is_done.then_some(()).ok_or_else(last_error)
    }

    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()> {
        let mut bytes = 0;
        // SAFETY: the handle is open, and the pointer comes with its slice's length.
        let value =
            unsafe { tkrzw_dbm_get(self.0, key.as_ptr(), key.len().try_into()?, &mut bytes) };
        if value.is_null() {
            return (tkrzw_get_last_status_code() == NOT_FOUND)
                .then_some(())
                .ok_or_else(last_error);
        }
        // SAFETY: the value is an allocation of at least that many bytes, and ours to free.
        unsafe {
            found(std::slice::from_raw_parts(value, bytes as usize));
            free(value.cast());
        }
        Ok(())
    }
}

impl Drop for Tkrzw {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { tkrzw_dbm_close(self.0) };
    }
}
