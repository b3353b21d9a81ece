//! The standard input that makes a Fortran run's READ statements give the values of its witness.

use symeval_exec::{Given, Read, ReadItem, Witness};
use symeval_fortran_io::Class;

const END_OF_FILE: u128 = u32::MAX as u128;
/// gfortran's status for text that is no value of the item's type. It then skips the rest of the line.
const BAD_VALUE: u128 = 5010;
const LONGEST_ITEM: u64 = 4096;

/// The place of a number among those that arrive in a run, and another value for it.
pub(crate) type Change = (usize, u128);

/// Nothing if the run has other events, or values or statuses that no text gives.
pub fn input_lines(witness: &Witness) -> Option<Vec<Vec<u8>>> {
    let events = witness.reads.iter().map(|read| read.items.len() + usize::from(read.status.is_some()));
    (events.sum::<usize>() == witness.events.len()).then_some(())?;
    let is_unused = |item: &ReadItem| match witness.events[item.event].value {
        Given::Contents(id) => witness.objects[&id].is_untouched(),
        _ => true,
    };
    let mut lines = Vec::new();
    for (at, read) in witness.reads.iter().enumerate() {
        match status(witness, read) {
            0 => {
                let items = read.items.iter().map(|item| item_text(witness, item, read.is_listed));
                lines.push(items.collect::<Option<Vec<_>>>()?.join(&b' '));
            }
            _ if !read.items.iter().all(is_unused) => return None,
            BAD_VALUE if can_be_bad(read) => lines.push(b"?".into()),
            END_OF_FILE if at + 1 == witness.reads.len() => {}
            _ => return None,
        }
    }
    Some(lines)
}

/// For the first READ with a status that no text gives, one that some text does.
pub(crate) fn real_status(witness: &Witness) -> Option<Change> {
    witness.reads.iter().find_map(|read| {
        let real = if can_be_bad(read) { BAD_VALUE } else { END_OF_FILE };
        let is_real = [0, END_OF_FILE, real].contains(&status(witness, read));
        (!is_real).then_some((place(witness, read.status?), real))
    })
}

fn place(witness: &Witness, event: usize) -> usize {
    witness.events[..event].iter().filter(|event| matches!(event.value, Given::Bits(..))).count()
}

fn can_be_bad(read: &Read) -> bool {
    read.is_listed && read.items.first().is_some_and(|item| item.class != Class::Character)
}

fn status(witness: &Witness, read: &Read) -> u128 {
    match read.status.map(|event| witness.events[event].value) {
        Some(Given::Bits(bits, _)) => bits & END_OF_FILE,
        _ => 0,
    }
}

fn item_text(witness: &Witness, item: &ReadItem, is_listed: bool) -> Option<Vec<u8>> {
    (item.size.checked_mul(item.count)? <= LONGEST_ITEM).then_some(())?;
    let filler = if item.class == Class::Character { b' ' } else { 0 };
    let bytes: Vec<u8> = match witness.events[item.event].value {
        Given::Bits(bits, _) => bits.to_le_bytes().get(..item.size as usize)?.into(),
        Given::Contents(id) | Given::PointerTo(id) => (0..item.size * item.count)
            .map(|at| witness.objects[&id].bytes.get(&at).copied().unwrap_or(filler))
            .collect(),
    };
    if !is_listed {
        return (item.class == Class::Character && item.count == 1)
            .then_some(bytes)
            .filter(|text| is_one_line(text));
    }
    let values = bytes.chunks(item.size.max(1) as usize).map(|bytes| listed(item.class, bytes));
    Some(values.collect::<Option<Vec<_>>>()?.join(&b' '))
}

fn is_one_line(text: &[u8]) -> bool {
    !text.iter().any(|byte| matches!(byte, b'\n' | b'\r'))
}

fn listed(class: Class, bytes: &[u8]) -> Option<Vec<u8>> {
    let real = |bytes: &[u8]| match bytes.len() {
        4 => Some(format!("{:?}", f32::from_le_bytes(bytes.try_into().ok()?))),
        8 => Some(format!("{:?}", f64::from_le_bytes(bytes.try_into().ok()?))),
        _ => None,
    };
    let number = || {
        let (last, rest) = bytes.split_last()?;
        Some(rest.iter().rfold(i128::from(*last as i8), |high, &byte| high << 8 | i128::from(byte)))
    };
    let text = match class {
        Class::Character => {
            let doubled =
                bytes.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
            return is_one_line(bytes).then(|| [b'"'].into_iter().chain(doubled).chain([b'"']).collect());
        }
        Class::Integer => number()?.to_string(),
        Class::Logical => ["F", "T"].get(usize::try_from(number()?).ok()?)?.to_string(),
        Class::Real => real(bytes)?,
        Class::Complex => {
            let (re, im) = bytes.split_at(bytes.len() / 2);
            format!("({},{})", real(re)?, real(im)?)
        }
    };
    Some(text.into())
}
