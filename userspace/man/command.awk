# SPDX-License-Identifier: MIT
#
# consensus(1).

# Words to type are bold, and words to replace are italic.
function mark_usage(words,    done, word)
{
	while (match(words, /[A-Z][A-Z]*|-[A-Za-z]|[a-z-]+/)) {
		word = substr(words, RSTART, RLENGTH)
		done = done substr(words, 1, RSTART - 1)
		words = substr(words, RSTART + RLENGTH)
		done = done (word ~ /^[A-Z]/ ? italic(word) : bold(escape(word)))
	}
	return done words
}

# Those that every subcommand takes are given once.
function put_options(name,    i)
{
	for (i = 1; i <= options[name]; i++) {
		if (name == "")
			common[option[name, i]] = 1
		if (name == "" || !(option[name, i] in common))
			put_entry(mark_usage(option[name, i]), meaning[name, i])
	}
}

function put_command(name)
{
	put(".SS " name "\n" mark_usage(usage[name]))
	put_paragraphs(description[name], ".PP")
	put_options(name)
	put_paragraphs("Exit status: " status[name], ".PP")
	put_code(examples[name])
}

function generate(part,    i)
{
	for (i = 1; i <= commands; i++) {
		if (part == "SYNOPSIS")
			put(mark_usage(usage[command[i]]) "\n.br")
		if (part == "COMMANDS")
			put_command(command[i])
	}
	if (part == "DESCRIPTION")
		put_paragraphs(substr(description[""], index(description[""], "\n") + 1), ".PP")
	if (part == "OPTIONS")
		put_options("")
	if (part == "STATUS")
		put_paragraphs(status[""], ".PP")
	if (part == "EXAMPLES")
		put_code(examples[""])
}

END {
	put_template("consensus", 1)
}
