if exists('b:current_syntax')
  finish
endif

syntax include @shaAadl syntax/aadl.vim
unlet! b:current_syntax
syntax case match
syntax sync fromstart

syntax keyword shaKeyword choose else emit for if import return when while
syntax keyword shaTemporal always eventually implies until
syntax keyword shaDeclaration automaton chan const enum fn invariant let var
syntax keyword shaBoolean false true

syntax match shaFunction /\v<\K\k*\ze\(/
syntax match shaType /\v\.@1<!<(bool|int|real)>/
syntax match shaBuiltIn /\v([^.]\.)@2<!<(inf|pi|steps|time)>/
syntax match shaQuery /\v\.@1<!<(Distribution|Mean|Pr|Quantile|Steady)\ze\s*\(/
syntax match shaQuery /\v\.@1<!<(at|average|firings|highest|integral|lowest|time_to)\ze(\[[^]]*\])?\(/
syntax match shaNumber /\v<\d[0-9_]*(\.\d[0-9_]*)?([eE][+-]?\d+)?\w*/
syntax match shaArrow /->/

" These can also be names, so each counts only where no operand is expected and before what it
" introduces.
function! s:Contextual(group, words, following) abort
  let l:no_operand = '([-+*%^=<>!([,&|?.] ?|[^*]/ )@3<!'
  let l:before = a:group ==# 'shaTemporal' ? '\.@1<!' : l:no_operand
  let l:words = '<(' . join(split(a:words), '|') . ')>'
  execute 'syntax match' a:group '#\v' . l:before . l:words . '\ze(' . a:following . ')#'
endfunction

call s:Contextual('shaDeclaration', 'clock discrete flow formula initial instance location net place query', '\s+(\K|\{)|\s*$')
call s:Contextual('shaKeyword', 'after by from in noise on priority rate weight with', '\s+(\k|[(!{]|-\S|/[/*])|\s*$')
call s:Contextual('shaKeyword', 'lazy sync', '\s*[;{]|\s+\k|\s*$')
call s:Contextual('shaKeyword', 'steps', '\s*\]')
call s:Contextual('shaTemporal', 'next', '\s*[(!]|\s+((implies|in|until)>)@!\k')

syntax match shaString /"[^"]*"\?/
syntax match shaComment #//.*# contains=@Spell
syntax region shaComment start=#/\*# end=#\*/# contains=@Spell
syntax region shaAadlBlock matchgroup=shaKeyword start=/\v(^|[;}]@1<=)\s*aadl\s*\{/ end=/}/ contains=@shaAadl

highlight default link shaArrow Operator
highlight default link shaBoolean Boolean
highlight default link shaBuiltIn Constant
highlight default link shaComment Comment
highlight default link shaDeclaration StorageClass
highlight default link shaFunction Function
highlight default link shaKeyword Keyword
highlight default link shaNumber Number
highlight default link shaQuery Special
highlight default link shaString String
highlight default link shaTemporal Keyword
highlight default link shaType Type

let b:current_syntax = 'sha'
