if exists('b:current_syntax')
  finish
endif

syntax case ignore
syntax sync fromstart

syntax keyword aadlCategory abstract bus data device group implementation memory package process
syntax keyword aadlCategory processor subprogram system thread virtual
syntax keyword aadlSection annex calls connections end extends features flows modes private
syntax keyword aadlSection properties prototypes public subcomponents with
syntax keyword aadlKeyword access all and applies binding classifier compute constant delta
syntax keyword aadlKeyword enumeration event feature flow in inherit initial inverse is list mode
syntax keyword aadlKeyword none not of or out parameter path port property prototype provides range
syntax keyword aadlKeyword record reference refined renames requires self set sink source to type
syntax keyword aadlKeyword units
syntax keyword aadlType aadlboolean aadlinteger aadlreal aadlstring
syntax keyword aadlBoolean false true
syntax keyword aadlAnnexKeyword contained behavior component composite detections error events
syntax keyword aadlAnnexKeyword contained mappings model occurrence orless ormore others propagation
syntax keyword aadlAnnexKeyword contained propagations recover repair state states transitions types
syntax keyword aadlAnnexKeyword contained use when

syntax match aadlNumber /\v<\d[0-9_]*(#[0-9a-f_]+#|\.\d[0-9_]*)?(e[+-]?\d+)?/
syntax match aadlString /"[^"]*"\?/
syntax match aadlComment /--.*/ contains=@Spell

" Braces are paired so that an `aadl` block of a .sha file ends at the right one.
syntax cluster aadlCore contains=aadlCategory,aadlSection,aadlKeyword,aadlType,aadlBoolean
syntax cluster aadlCore add=aadlNumber,aadlString,aadlComment,aadlBraces
syntax region aadlBraces matchgroup=aadlBrace start=/{/ end=/}/ contains=@aadlCore
syntax region aadlAnnex matchgroup=Special start=/{\*\*/ end=/\*\*}/ keepend contains=@aadlCore,aadlAnnexKeyword

highlight default link aadlAnnexKeyword Keyword
highlight default link aadlBoolean Boolean
highlight default link aadlCategory Structure
highlight default link aadlComment Comment
highlight default link aadlKeyword Keyword
highlight default link aadlNumber Number
highlight default link aadlSection Statement
highlight default link aadlString String
highlight default link aadlType Type

let b:current_syntax = 'aadl'
