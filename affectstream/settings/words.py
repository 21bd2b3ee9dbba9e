"""Every word that a participant sees, in each language that is shipped."""

import re

LANGUAGES = {
    "en": ("en", "eng", "english", "英文", "英语"),
    "zh": ("zh", "cn", "chinese", "mandarin", "中文", "汉语", "简体中文"),
}
PLACEHOLDER = re.compile(r"\{(\w+)\}")

# Each key has a text for each of LANGUAGES, in that order.
_TEXTS = {
    "ready": ("Please sit comfortably. We will begin shortly.", "请坐好并放松，实验即将开始。"),
    "baseline": ("Relax, keep your eyes open, and look at the cross.", "请放松，睁开双眼，注视十字。"),
    "cue": (
        "Part {number} of {total} starts in {seconds}",
        "第 {number} 段（共 {total} 段）将在 {seconds} 秒后开始",
    ),
    "practice": ("Practice starts in {seconds}", "练习将在 {seconds} 秒后开始"),
    "next": ("Press the space bar or click to go on.", "按空格键或点击鼠标继续。"),
    "interval": ("Rest for a moment.", "请稍作休息。"),
    "break": ("Take a break.", "请休息一下。"),
    "paused": ("A short pause. Please stay seated.", "实验暂停，请不要离开座位。"),
    "warmed_up": ("The first part is over. Please stay seated.", "第一部分已结束，请不要离开座位。"),
    "closing": ("That was all. Thank you!", "实验到此结束，感谢您的参与！"),
    "call_operator": (
        "The recording needs attention: please call the operator (Esc shows why).",
        "记录出现问题，请呼叫主试（按 Esc 键查看原因）。",
    ),
    "emotion": ("What did you feel?", "您刚才的感受是什么？"),
    "intensity": ("How strongly did you feel “{emotion}”?", "您感到“{emotion}”的程度有多强？"),
    "intensity_1": ("barely", "几乎没有"),
    "intensity_2": ("slightly", "轻微"),
    "intensity_3": ("moderately", "中等"),
    "intensity_4": ("strongly", "强烈"),
    "intensity_5": ("very strongly", "非常强烈"),
    "valence": ("How pleasant did you feel?", "您刚才感到有多愉快？"),
    "valence_low": ("very unpleasant", "非常不愉快"),
    "valence_high": ("very pleasant", "非常愉快"),
    "arousal": ("How calm or excited did you feel?", "您刚才感到平静还是激动？"),
    "arousal_low": ("very calm", "非常平静"),
    "arousal_high": ("very excited", "非常激动"),
    "answer": ("Click your answer, or press its key.", "请点击您的答案，或按对应的按键。"),
    "answer_arrows": (
        "Click your answer, or use the arrow keys and Enter.",
        "请点击您的答案，或用方向键选择后按回车键。",
    ),
    "back": ("Back (Backspace)", "返回（退格键）"),
    "time_left": ("{seconds} s", "{seconds} 秒"),
    "uncertain": ("uncertain", "不确定"),
    "no_signal": ("no signal", "无信号"),
}
WORDS = {code: {key: texts[n] for key, texts in _TEXTS.items()} for n, code in enumerate(LANGUAGES)}
