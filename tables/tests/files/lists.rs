//! Lists of things, in words, numbers and dates.

use bladerig_tables::{Error, List, Meaning, Options};
use jiff::civil::date;

fn list(text: &str) -> Result<List, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    List::read(file.path(), &Options::default(), "name")
}

/// A column's meanings, or its doubts in words.
fn column(list: &List, at: usize) -> Vec<Option<Result<Meaning, String>>> {
    let cells = list.rows.iter().map(|(_, cells)| cells[at].as_ref());
    cells.map(|cell| Some(cell?.meaning.as_ref().cloned().map_err(Error::to_string))).collect()
}

fn amount(value: f64, unit: &str) -> Option<Result<Meaning, String>> {
    Some(Ok(Meaning::Number(value, unit.to_owned())))
}

#[test]
fn a_list_is_found_below_its_title_and_each_column_has_its_own_spelling() {
    let text = "Hall 2, channels\n\nSerial;Name;Gain [kN];Due\nLoad cells\n007;a;1,250;01/02/2027\n\
                1.5;b;0,5 MN;13/02/2027\n8;c;-;\nChecked by AB\n";
    let found = list(text).unwrap();
    assert_eq!(Vec::from_iter(found.rows.iter().map(|row| row.0)), [5, 6, 7]);
    assert_eq!(found.rows[0].1[0].as_ref().unwrap().text, "007");
    assert_eq!(column(&found, 2), [amount(1.25, "kN"), amount(0.5, "MN"), None]);
    assert_eq!(column(&found, 3)[0], Some(Ok(Meaning::Day(date(2027, 2, 1)))));
    assert_eq!(found.notes.len(), 3);
}

#[test]
fn units_may_stand_in_a_row_of_their_own() {
    let found = list("name,gain\n,[kN]\na,1.250\n").unwrap();
    assert_eq!(column(&found, 1), [amount(1.25, "kN")]);
}

#[test]
fn nothing_doubtful_is_guessed() {
    let found = list("name;gain;due\na;1.250 kN;01/02/2027\n").unwrap();
    for (at, words) in [(1, "decimals or for thousands"), (2, "the day or the month first")] {
        assert!(column(&found, at)[0].clone().unwrap().unwrap_err().contains(words));
    }
    for (text, words) in [
        ("name,gain\na,1,5 kN\n", "line 2 has 3 cells"),
        ("label,gain\na,1\n", "no column \"name\""),
        ("name,gain\n", "no table"),
    ] {
        assert!(list(text).unwrap_err().to_string().contains(words), "{text}");
    }
}
