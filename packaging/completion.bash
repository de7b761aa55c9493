# shellcheck shell=bash
# Bash completion for ergode. It asks the program for its commands, flags, samplers and modules.

# The names in `ergode list` under the headings that match $2.
_ergode_names() {
  "$1" list 2>/dev/null | awk -v heading="$2" '/^[^ ]/ { wanted = tolower($0) ~ heading } wanted && /^  [^ ]/ { print $1 }'
}

_ergode() {
  local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]} choices=
  if ((COMP_CWORD == 1)); then
    choices="--help --version $("$program" --help 2>/dev/null | awk '/^  [a-z]/ { print $1 }')"
  elif [[ $word == -* ]]; then
    choices=$("$program" "$command" --help 2>/dev/null | sed -n 's/^  \(-. \[ \)\{0,1\}\(--[a-z-]*\).*/\2/p')
  else
    case $command:$previous in
      *:--sampler) choices=$(_ergode_names "$program" sampler) ;;
      describe:describe) choices=$(_ergode_names "$program" 'sampler|module') ;;
      export:--to) choices="arviz cosmosis csv" ;;
      new:new) choices="module sampler" ;;
      new:--language | new:-l) choices="cpp c fortran python" ;;
    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _ergode ergode
