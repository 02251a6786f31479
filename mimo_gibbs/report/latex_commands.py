"""The commands of Matplotlib's mathematics that LaTeX has without a package, and stand-ins."""

_SYMBOLS = """
Delta Downarrow Gamma Im Lambda Leftarrow Leftrightarrow Longleftarrow Longleftrightarrow
Longrightarrow Omega P Phi Pi Pr Psi Re Rightarrow S Sigma Theta Uparrow Updownarrow Upsilon Vert Xi
aleph alpha amalg angle approx arccos arcsin arctan arg ast asymp backslash beta bigcap bigcirc
bigcup bigodot bigoplus bigotimes bigsqcup bigtriangledown bigtriangleup biguplus bigvee bigwedge
bot bowtie bullet cap cdot cdotp cdots chi circ clubsuit colon cong coprod copyright cos cosh cot
coth csc cup dag dagger dashv ddag ddagger ddots deg delta det diamond diamondsuit dim div doteq
dots downarrow ell emptyset epsilon equiv eta exists exp flat forall frown gamma gcd geq gg hbar
heartsuit hom hookleftarrow hookrightarrow imath in inf infty int iota jmath kappa ker lambda langle
lbrace lbrack lceil ldots leftarrow leftharpoondown leftharpoonup leftrightarrow leq lfloor lg lim
liminf limsup ll ln log longleftarrow longleftrightarrow longmapsto longrightarrow mapsto max mid
min models mp mu nabla natural ne nearrow neg neq ni notin nu nwarrow odot oint omega ominus oplus
oslash otimes parallel partial perp phi pi pm prec preceq prime prod propto psi quad rangle rbrace
rbrack rceil rfloor rho rightarrow rightharpoondown rightharpoonup rightleftharpoons searrow sec
setminus sharp sigma sim simeq sin sinh smile spadesuit sqcap sqcup sqsubseteq sqsupseteq star
subset subseteq succ succeq sum sup supset supseteq swarrow tan tanh tau theta times to top triangle
triangleleft triangleright uparrow updownarrow uplus upsilon varepsilon varphi varpi varrho varsigma
vartheta vdash vdots vee vert wedge wp wr xi zeta
"""
_STRUCTURES = """
acute bar breve check ddot dot grave hat mathring overleftarrow overrightarrow tilde vec widehat
widetilde overline underline frac sqrt left middle right lgroup rgroup not phantom hspace enspace
qquad thinspace bf cal it rm sf tt mathbf mathcal mathit mathnormal mathrm mathsf mathtt
"""
SYMBOLS = frozenset(_SYMBOLS.split())  # they take no argument
BUILT_IN = SYMBOLS | frozenset(_STRUCTURES.split())


def _in_every_size(switch: str) -> str:
    """A definition that sets its argument as text after this switch, smaller in an index."""
    sizes = ("tf", "tf", "sf", "ssf")
    boxes = (
        rf"{{\mbox{{\fontsize{{\csname {size}@size\endcsname}}{{0}}{switch}}}}}" for size in sizes
    )
    return rf"[1]{{{{\mathchoice{''.join(boxes)}}}}}"


# A file that is read by \input cannot load a package. These follow \providecommand{\name}.
STAND_INS = {
    "mathbb": _in_every_size(r"\usefont{U}{msb}{m}{n}#1"),
    "mathfrak": _in_every_size(r"\usefont{U}{euf}{m}{n}#1"),
    "text": _in_every_size(r"\selectfont#1"),
    "boldsymbol": _in_every_size(r"\selectfont\boldmath$#1$"),
    "mathbfit": _in_every_size(r"\selectfont\boldmath$#1$"),
    "mathscr": r"[1]{{\mathcal{#1}}}",
    "mathregular": r"[1]{{\mathrm{#1}}}",
    "operatorname": r"[1]{\mathop{\mathrm{#1}}\nolimits}",
    "dfrac": r"[2]{{\displaystyle\frac{#1}{#2}}}",
    "binom": r"[2]{{#1\choose#2}}",
    "overset": r"[2]{{\mathop{#2}\limits^{#1}}}",
    "underset": r"[2]{{\mathop{#2}\limits_{#1}}}",
    "widebar": r"[1]{\overline{#1}}",
    "degree": r"{{^\circ}}",
}
