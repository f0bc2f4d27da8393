use super::{Sample, assert_refused, c, channel, real};

const ROWS: [&str; 2] = ["1.5+2i,-3+0.25i,5e-07-6i", "7-8.5i,0+1i,-2.5-4i"];

#[track_caller]
fn assert_all_read(texts: &[String], expected: &ndarray::Array2<num_complex::Complex64>) {
    for text in texts {
        let selected = Sample::new(text).read("").unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_eq!(&selected.values, expected, "{text}");
    }
}

#[test]
fn complex_numbers_in_every_spelling() {
    let clean = ROWS.join("\n");
    let texts = [
        clean.clone(),
        clean.replace('i', "j"),
        clean.to_uppercase(),
        clean.replace('i', "*i"),
        clean.replace('i', "im").replace('+', " + "),
        clean.replace('-', "\u{2212}"),
        clean.replace("e-07", "D-07"),
        " (1.5+2j), (-3+0.25j), (5e-7+-6j)\n (7+-8.5j), 1j, (-2.5+-4j)\n".into(),
        "(1.5,2),(-3,0.25),(5e-7,-6)\n(7,-8.5),(0,1),(-2.5,-4)\n".into(),
        " (1.5, 2) (-3,0.25) (5e-7,-6)\n (7,-8.5) (0,1) (-2.5,-4)\n".into(),
        "  1.5 + 2i  -3 + 0.25i  5e-7 - 6i\n  7 - 8.5i  0 + 1i  -2.5 - 4i\n".into(),
        "1.5 +2i -3 +.25i 5e-7 -6i\n7 -8.5i 0 +1i -2.5 -4i\n".into(),
        "1.5+ 2i -3+ .25i 5e-7- 6i\n7- 8.5i 0+ 1i -2.5- 4i\n".into(),
        "1.5+j2,0.25j-3,5e-7-j*6\n7-i8.5,+i,np.complex128(-2.5-4j)\n".into(),
    ];
    assert_all_read(&texts, &channel());
}

#[test]
fn separators_and_decimal_commas() {
    let clean = ROWS.join("\n") + "\n";
    let mut texts = Vec::new();
    for separator in [";", "; ", "\t", " ", "   ", " | ", " \t "] {
        let parted = clean.replace(',', separator);
        texts.extend([parted.replace('.', ","), parted.replace('\n', &format!("{separator}\n"))]);
        texts.push(parted);
    }
    let quoted = ROWS.map(|row| format!("\"{}\"", row.replace(',', "\",\""))).join("\n");
    texts.extend([quoted.replace('.', ","), quoted, format!("sep=,\n{clean}")]);
    assert_all_read(&texts, &channel());
    assert_eq!(
        Sample::new("1,5+2,5i\n3-1i\n").values("").as_slice().unwrap(),
        [c(1.5, 2.5), c(3.0, -1.0)]
    );
    assert_eq!(Sample::new("1,5;2\n3;4,250\n").values(""), real(&[[1.5, 2.0], [3.0, 4.25]]));
    assert_eq!(Sample::new("sep=;\n0,05\n-1,5\n").values(""), real(&[[0.05], [-1.5]]));
}

#[test]
fn text_around_the_numbers() {
    let [first, second] = ROWS;
    let texts = [
        format!("Channel at 28 GHz\n\n{first}\n\n,,\n{second}\n\n\n"),
        format!(
            "Exported 2024-01-05,,\nfrequency,28e9\nh1,h2,h3\n{first}\n{second}\nEnd of data\n"
        ),
        format!("Run,7,2\n{first}\n{second}\n"),
        format!("[run 1]\n% note\n{first} # port 1\n// note\n{second}\n# end"),
        format!(",0,1,2\n0,{first}\n1,{second}\n"),
        format!("0,1,2\n{first}\n{second}\n"),
        format!("1,2,3\n{first}\n{second}\n"),
        format!("0,{first}\n1,{second}\n"),
        format!("port,1,2,3\n4,{first}\n9,{second}\n"),
        format!("#,a,b,c\n1,{first}\n2,{second}\n"),
        format!("Unnamed: 0,a,b,c\n0,{first}\n1,{second}\n"),
        format!("\"a\",\"b, \"\"c\"\"\",\"d\"\n\"1\",{first}\n\"2\",{second}\n"),
        format!(",0,1,2\nport 1,{first}\nport 2,{second}\n"),
        format!("a,b,c,Remarks\n{first},checked\n{second},\n"),
        format!(",a,b,c\n2.4e9,{first}\n2.5e9,{second}\n"),
        format!(",,,\n,{first}\n,{second}\n"),
        format!("port 1,{first}\nport 2,{second}\n").replace(',', "\t"),
        format!("   0  1  2\n0  {first}\n1  {second}\n").replace(',', "  "),
    ];
    assert_all_read(&texts, &channel());
}

#[test]
fn what_is_skipped_is_reported() {
    let selected = Sample::new(format!("My run\n,0,1,2\n0,{}\n1,{}\n", ROWS[0], ROWS[1])).read("");
    let expected = [
        "skipped the text in line 1: My run",
        "skipped the column numbers in line 2: ,0,1,2",
        "skipped the row numbers in the first column",
    ];
    assert_eq!(selected.unwrap().notes, expected);
}

#[test]
fn data_that_happen_to_count_are_kept() {
    assert_eq!(Sample::new("0,1,2\n1,4,5\n").values(""), real(&[[0., 1., 2.], [1., 4., 5.]]));
    assert_eq!(Sample::new("1,2\n3,4\n").values(""), real(&[[1., 2.], [3., 4.]]));
    assert_eq!(Sample::new("rx1,rx2\n1,.5\n2,.25\n").values(""), real(&[[1., 0.5], [2., 0.25]]));
    let doubtful = Sample::new("1,2,3\n4.5,5,6\n").read("").unwrap();
    assert_eq!(doubtful.values.dim(), (2, 3));
    assert!(doubtful.notes[0].contains("[1:]"));
    assert!(Sample::new("345;1.037\n").read("").unwrap().notes[0].contains("thousands"));
}

#[test]
fn a_faulty_cell_is_named_wherever_it_is() {
    for fault in ["1+2x", "1.2.3", "1+2", "1e", "abc", "(1.5)", "5%", "1+2i3", "-"] {
        for (line, column) in itertools::iproduct!(0..3, 0..3) {
            let mut cells = [["1.5+2i"; 3]; 3];
            cells[line][column] = fault;
            let text = cells.map(|row| row.join(",")).join("\n");
            let place = format!("line {}, column {}: `{fault}`", line + 1, column + 1);
            assert_refused(Sample::new(text).read(""), &place);
        }
    }
}

#[test]
fn faulty_tables_are_refused() {
    for (text, words) in [
        ("1.5,2,3\n4,5\n6,7,8\n", "line 2 has 2 columns"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1 has 2 columns"),
        ("1,2,3\n4,5,6\n7,8,9,10\n", "line 3, column 4: `10` lies past the 3 columns"),
        ("1.5,,3\n4,5,6\n", "(row 1, column 2) is NaN or missing"),
        ("1.5,2,3\n#DIV/0!,5,6\n", "(row 2, column 1) is NaN or missing"),
        ("1.5,2\n3,Inf+1i\n", "(row 2, column 2) is infinite"),
        ("1.5,2\n3,1e999\n", "infinite"),
        ("real part\n1,2\n3,4\nimaginary part\n5,6\n7,8\n", "line 4"),
        ("1.5,2\n3,4\nabc,def\n", "line 3, column 1"),
        ("1+2x\n3\n4\n", "line 1, column 1"),
        ("a,1.5,2\nb,3,4\nTotal,4.5,6\n", "sums up"),
        ("0,05\n-1,5\n", "decimal comma or a separator"),
        ("1,234;2.5\n3;4\n", "thousands"),
        ("\"1,234\",5\n6,7\n", "thousands"),
        ("0.123456+0.654321i,0.123456+0.654321i\n0.123456+0.654321i,0.123", "truncated"),
        ("a,b,c\n1.5,2,\n3,4,\n", "column 3 has the header `c`, but no values"),
        (",0,1,2\n0,1.5,2,\n1,3,4,\n", "line 1, column 4"),
        ("1.5,2,x\n3,4,y\n", "line 1, column 3: `x` is not a number"),
        (&"1,".repeat(300_000), "limit of 262144 columns"),
        (&("a\n".repeat(10_000) + "1,2"), "limit of 10000 lines"),
        ("1,5, 2,5\n3,5, 4,5\n", "decimal comma or a separator"),
        ("row,col,value\n0,0,1+2j\n0,1,3+4j\n", "pivot"),
        ("! analyser\n# GHz S DB R 50\n1.5 -3 45\n2.5 -4 50\n", ":[:,1:3]\" `pair=db-deg`"),
        ("%%MatrixMarket matrix array real general\n2 1\n1\n2\n", "Matrix Market"),
        ("a,b\n", "no numbers"),
        ("Error 404\n", "not a table"),
        ("\n\n", "no numbers"),
        ("", "empty"),
    ] {
        assert_refused(Sample::new(text).read(""), words);
    }
}

#[test]
fn a_gap_matters_only_if_it_is_selected() {
    assert_eq!(Sample::new("1.5,2,NaN\n4,5,\n").values("[:,:2]"), real(&[[1.5, 2.], [4., 5.]]));
}

#[test]
fn text_from_a_file_cannot_drive_the_terminal() {
    let sample = Sample::new("title \u{1b}[2J\n1.5,2\n3,4\n");
    assert!(sample.read("").unwrap().notes[0].ends_with(r"title \u{1b}[2J"));
}
