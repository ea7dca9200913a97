# SPDX-License-Identifier: MIT
#
# Writes man(7) to the file that "page" names. The program that is loaded after
# this one supplies generate(), for the @WORD@ lines of its template.

function put(line)
{
	print line >page
}

function replace(words, old, new,    done, at)
{
	while ((at = index(words, old))) {
		done = done substr(words, 1, at - 1) new
		words = substr(words, at + length(old))
	}
	return done words
}

function escape(words)
{
	words = replace(replace(words, "\\", "\\e"), "-", "\\-")
	return words ~ /^[.']/ ? "\\&" words : words
}

function bold(words)
{
	return "\\fB" words "\\fR"
}

function italic(words)
{
	return "\\fI" words "\\fR"
}

function mark_word(word)
{
	if (word ~ /^@/)
		return italic(substr(word, 2))
	if (word ~ /^`/)
		return bold(substr(word, 2, length(word) - 2))
	sub(/\(\)$/, word ~ /^consensus_/ ? "(3)" : "(2)", word)
	if (match(word, /\([1-8]\)$/))
		return bold(substr(word, 1, RSTART - 1)) substr(word, RSTART)
	return word ~ /^(CONSENSUS_|E[A-Z][A-Z][A-Z]+$)/ ? bold(word) : word
}

# Sets off parameters, constants and the names of other pages.
function mark(words,    done, word)
{
	words = escape(words)
	while (match(words, /`[^`]*`|@?[A-Za-z_0-9]+(\([1-8]?\))?/)) {
		word = substr(words, RSTART, RLENGTH)
		done = done substr(words, 1, RSTART - 1)
		words = substr(words, RSTART + RLENGTH)
		done = done mark_word(word)
	}
	return done words
}

function sentence(words)
{
	if (words !~ /^[a-z]+_/)
		words = toupper(substr(words, 1, 1)) substr(words, 2)
	return words ~ /\.$/ ? words : words "."
}

function put_paragraphs(words, macro,    count, paragraphs, i)
{
	count = split(words, paragraphs, "\n")
	for (i = 1; i <= count; i++)
		put(macro "\n" mark(paragraphs[i]))
}

function put_entry(tag, words)
{
	put(".TP\n" tag "\n" mark(words))
}

function expand_tabs(line,    at)
{
	while ((at = index(line, "\t")))
		line = substr(line, 1, at - 1) \
			substr("        ", 1 + (at - 1) % 8) substr(line, at + 1)
	return line
}

function put_code(lines,    count, each, i)
{
	put(".PP\n.EX")
	count = split(lines, each, "\n")
	for (i = 1; i <= count; i++)
		put(replace(escape(expand_tabs(each[i])), "'", "\\(aq"))
	put(".EE")
}

function put_title(name, number)
{
	put(".\\\" Generated; see userspace/man in the source.")
	put(".nr HY 0")
	put(".TH " toupper(name) " " number " \"\" \"consensus " version "\"")
	put(".nh\n.ad l")
}

function put_row(line, heading,    count, cells, titles, words, i)
{
	count = split(line, cells, / *[|] */) - 1
	split(heading, titles, / *[|] */)
	for (i = 3; i <= count; i++)
		words = words (i > 3 ? " " : "") \
			(count > 3 ? titles[i] ": " cells[i] "." : sentence(cells[i]))
	put_entry(mark(cells[2]), words)
}

# Copies the table of a Markdown file whose first column has this title.
function put_table(file, title,    line, heading)
{
	while (heading == "" && (getline line <file) > 0)
		if (index(line, "| " title " |") == 1)
			heading = line
	if (heading == "") {
		print file " has no table headed " title >"/dev/stderr"
		exit 1
	}
	while ((getline line <file) > 0 && line ~ /^[|]/)
		if (line !~ /^[|]-/)
			put_row(line, heading)
	close(file)
}

function put_template(name, number,    template, line, words)
{
	template = "userspace/man/" name "." number ".in"
	page = out "/" name "." number
	put_title(name, number)
	while ((getline line <template) > 0) {
		split(line, words, /[@ ]/)
		if (line ~ /^@TABLE /)
			put_table(words[3], words[4])
		else if (line ~ /^@/)
			generate(words[2])
		else
			put(line)
	}
	close(page)
}
